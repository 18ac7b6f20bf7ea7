import { EqualNot, Plus } from "lucide-react";
import { useApi } from "../api/hooks";
import { useProject } from "../app/scope";
import { isObject, patched } from "../lib/json";
import { Button, IconButton, Select } from "../ui/controls";
import { JsonInput } from "../ui/JsonInput";
import { RemoveButton } from "../ui/RemoveButton";
import type { Editing } from "../ui/values";
import { LeafEditor } from "./LeafEditor";
import { classify, type Condition, type Node } from "./model";
import { Problems } from "./problems";

const JOINS = [
  ["$and", "All of these"],
  ["$or", "Any of these"],
] as const;

export const blankLeaf = (): Condition => ({ field: "", $equals: "" });

function useSegmentKeys(): string[] {
  const { projectId } = useProject();
  return useApi("GET /projects/{projectId}/segments", { projectId }).data?.map(({ key }) => key) ?? [];
}

function AddButtons({ onAdd }: { onAdd: (condition: Condition) => void }) {
  const [segment] = useSegmentKeys();
  return (
    <div className="row add-buttons">
      <Button look="quiet" icon={Plus} data-adds onClick={() => onAdd(blankLeaf())}>
        Condition
      </Button>
      {segment && (
        <Button look="quiet" icon={Plus} onClick={() => onAdd({ $segment: segment })}>
          Segment
        </Button>
      )}
      <Button look="quiet" icon={Plus} onClick={() => onAdd({ $or: [blankLeaf()] })}>
        Group
      </Button>
    </div>
  );
}

function SegmentPicker({ value, onChange }: Editing<string>) {
  const keys = useSegmentKeys();
  return (
    <>
      <span className="word">in segment</span>
      <Select
        aria-label="Segment"
        value={value}
        options={[...new Set([...keys, value])]}
        onChange={onChange}
      />
    </>
  );
}

interface NodeProps extends Editing<Condition> {
  path: string;
  onRemove: () => void;
}

function GroupEditor({
  node,
  path,
  value,
  onChange,
  onRemove,
}: NodeProps & { node: Node & { kind: "group" } }) {
  const { join, parts } = node;
  const setParts = (next: Condition[]) =>
    next.length > 0 ? onChange({ ...value, [join]: next }) : onRemove();
  return (
    <>
      <Select
        aria-label="Match"
        value={join}
        options={JOINS}
        onChange={(to) => onChange(patched(value, { [join]: undefined, [to]: parts }))}
      />
      <div className="group" data-list>
        {parts.map((part, index) => (
          <NodeEditor
            key={index}
            path={`${path}.${join}[${index}]`}
            value={part}
            onChange={(next) => setParts(parts.with(index, next))}
            onRemove={() => setParts(parts.toSpliced(index, 1))}
          />
        ))}
        <AddButtons onAdd={(part) => setParts([...parts, part])} />
      </div>
    </>
  );
}

function requireObject(value: unknown) {
  if (!isObject(value)) throw new Error("A condition must be an object.");
}

/** One condition. A `$not` around it is drawn as a toggle. */
function NodeEditor(props: NodeProps) {
  const outer = classify(props.value);
  const isNegated = outer.kind === "not";
  const inner: NodeProps = isNegated
    ? {
        ...props,
        path: `${props.path}.$not`,
        value: outer.part,
        onChange: ($not) => props.onChange({ ...props.value, $not }),
      }
    : props;
  const { value, onChange, path } = inner;
  const node = classify(value);

  return (
    <div className="condition" data-kind={node.kind}>
      <div className="condition-body">
        {isNegated && <span className="negated">not</span>}
        {node.kind === "leaf" && <LeafEditor node={node} value={value} onChange={onChange} />}
        {node.kind === "segment" && (
          <SegmentPicker value={node.key} onChange={($segment) => onChange({ ...value, $segment })} />
        )}
        {node.kind === "group" && <GroupEditor node={node} {...inner} />}
        {node.kind === "not" && <NodeEditor {...inner} />}
        {node.kind === "other" && (
          <JsonInput label="Condition as JSON" value={value} onChange={onChange} check={requireObject} />
        )}
        {node.kind !== "not" && <Problems at={path} except={/^\.\$(and|or)\[/} />}
      </div>
      <div className="condition-actions">
        <IconButton
          label="Match the opposite"
          icon={EqualNot}
          aria-pressed={isNegated}
          onClick={() => props.onChange(isNegated ? value : { $not: value })}
        />
        <RemoveButton
          label={node.kind === "group" ? "Remove group" : "Remove condition"}
          onRemove={props.onRemove}
        />
      </div>
    </div>
  );
}

/** A rule's `if`, which may be absent. */
export function ConditionEditor({
  path,
  value,
  onChange,
}: Editing<Condition | undefined> & { path: string }) {
  if (!value) {
    return (
      <div className="row">
        <span className="word">Everyone</span>
        <AddButtons onAdd={onChange} />
      </div>
    );
  }
  return (
    <>
      <NodeEditor path={path} value={value} onChange={onChange} onRemove={() => onChange(undefined)} />
      {classify(value).kind !== "group" && (
        <AddButtons onAdd={(added) => onChange({ $and: [value, added] })} />
      )}
    </>
  );
}
