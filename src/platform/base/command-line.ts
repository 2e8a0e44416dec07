export interface Flag {
  short?: string;
  /** The placeholder of the flag's value. A flag without one is a switch. */
  value?: string;
  help: string;
}

export interface Command {
  name: string;
  /** The positional arguments as `--help` shows them. */
  operands: string;
  maxOperands: number;
  /** An operand that ends in ".ini" is not taken for a misplaced config file. */
  takesAnyText?: boolean;
  summary: string;
  flags: Record<string, Flag>;
}

export interface Arguments<Spec extends Command> {
  flags: { [Name in keyof Spec["flags"]]?: Spec["flags"][Name] extends { value: string } ? string : true };
  operands: string[];
  /** The `--gst-*` flags, each with its value. */
  gst: string[];
}
