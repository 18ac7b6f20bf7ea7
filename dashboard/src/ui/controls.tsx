import * as Headless from "@headlessui/react";
import { Check, Copy, type LucideIcon } from "lucide-react";
import { type ComponentProps, type ReactNode, useState } from "react";

export type ButtonProps = ComponentProps<"button"> & {
  look?: "primary" | "danger" | "quiet";
  icon?: LucideIcon;
};

export function Button({ look, icon: Icon, children, ...props }: ButtonProps) {
  return (
    <button type="button" className="button" data-look={look} {...props}>
      {Icon && <Icon aria-hidden />}
      {children}
    </button>
  );
}

export function IconButton({
  label,
  icon: Icon,
  ...props
}: ButtonProps & { label: string; icon: LucideIcon }) {
  return (
    <button type="button" className="icon-button" aria-label={label} title={label} {...props}>
      <Icon aria-hidden />
    </button>
  );
}

/** Labels and describes the one Input, Select or Textarea inside it. */
export function Field({ label, hint, children }: { label: string; hint?: ReactNode; children: ReactNode }) {
  return (
    <Headless.Field className="field">
      <Headless.Label>{label}</Headless.Label>
      {children}
      {hint && <Headless.Description className="hint">{hint}</Headless.Description>}
    </Headless.Field>
  );
}

type Controlled<Tag extends "input" | "select" | "textarea", Value = string> = Omit<
  ComponentProps<Tag>,
  "value" | "onChange"
> & { value: Value; onChange: (value: Value) => void; invalid?: boolean };

export function Input({ onChange, ...props }: Controlled<"input">) {
  return <Headless.Input autoComplete="off" {...props} onChange={(event) => onChange(event.target.value)} />;
}

export function Textarea({ onChange, ...props }: Controlled<"textarea">) {
  return <Headless.Textarea {...props} onChange={(event) => onChange(event.target.value)} />;
}

export type Options<Value extends string> = readonly (Value | readonly [Value, string])[];

export function Select<Value extends string>({
  options = [],
  onChange,
  children,
  ...props
}: Controlled<"select", Value> & { options?: Options<NoInfer<Value>> }) {
  return (
    <Headless.Select {...props} onChange={(event) => onChange(event.target.value as Value)}>
      {options.map((option) => {
        const [value, label] = typeof option === "string" ? [option, option] : option;
        return (
          <option key={value} value={value}>
            {label}
          </option>
        );
      })}
      {children}
    </Headless.Select>
  );
}

interface Toggle {
  label: string;
  checked: boolean;
  disabled?: boolean;
  onChange: (checked: boolean) => void;
}

export function Checkbox({ label, onChange, ...props }: Toggle) {
  return (
    <label className="checkbox">
      <input type="checkbox" {...props} onChange={(event) => onChange(event.target.checked)} />
      {label}
    </label>
  );
}

/** `isOverridden` greys a switch that is on to no effect. */
export function Switch({
  label,
  checked,
  disabled,
  isOverridden,
  onChange,
}: Toggle & { isOverridden?: boolean }) {
  return (
    <button
      type="button"
      role="switch"
      className="switch"
      aria-label={label}
      aria-checked={checked}
      title={label}
      disabled={disabled}
      data-overridden={isOverridden}
      onClick={() => onChange(!checked)}
    />
  );
}

/** Text to copy, such as a secret or a command. */
export function Copyable({ label, text }: { label: string; text: string }) {
  const [copied, setCopied] = useState<string>();
  return (
    <figure className="copyable" aria-label={label}>
      <pre>{text}</pre>
      {/* Only a secure origin has a clipboard. */}
      {navigator.clipboard && (
        <IconButton
          label={copied === text ? "Copied" : `Copy ${label}`}
          icon={copied === text ? Check : Copy}
          onClick={() => navigator.clipboard.writeText(text).then(() => setCopied(text))}
        />
      )}
    </figure>
  );
}
