// Declares a command with its shared options and its examples.

import type { Command, Option } from "commander";

export const examples = (lines: string[]) =>
  `\nExamples:\n${lines.map((line) => `  burgee ${line}`).join("\n")}`;

/** Gives the function that adds a command below `parent`. */
export const commandsOf =
  (parent: Command) =>
  (usage: string, description: string, options: Option[], lines: string[] = []) => {
    const added = parent.command(usage).description(description);
    if (lines.length > 0) added.addHelpText("after", examples(lines));
    for (const option of options) added.addOption(option);
    return added;
  };
