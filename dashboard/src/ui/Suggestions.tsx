const SHOWN_SUGGESTIONS = 50;

/** What an input with `list={id}` offers. Only those that fit what was typed are drawn. */
export function Suggestions({ id, choices, typed }: { id: string; choices: string[]; typed: string }) {
  const wanted = typed.trim().toLowerCase();
  const fitting = choices.values().filter((choice) => choice.toLowerCase().includes(wanted));
  return (
    <datalist id={id}>
      {[...fitting.take(SHOWN_SUGGESTIONS)].map((choice) => (
        <option key={choice} value={choice} />
      ))}
    </datalist>
  );
}
