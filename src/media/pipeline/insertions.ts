/** Puts variables' values into a pipeline as text. A stand-in word holds each place while the syntax is read. */
import { UserError } from "../../platform/base/errors";
import { quoted, type Token, tokenise, unescaped } from "./tokens";

/** A part of a value: as typed, a `${` that is to stay one, or what a variable holds. */
export type Piece = { kind: "typed" | "literal"; text: string } | Variable;
type Variable = { kind: "variable"; name: string; text: string };

/** What can be a name, a number or a fraction, and nothing more. */
const WORD = /^[\w./+-]+$/;
const BARE_URL = /^[a-z][a-z\d+.-]*:\/\/[^\s"'\\]*$/i;

function refuse({ name }: Variable, cause: string): never {
  throw new UserError(`the variable ${name} ${cause}`);
}

/** In a URL's user name, password or query, "@", "/" and "&" would end the value. */
function forItsPlace(value: string, before: string, after: string): string {
  const rest = before.match(/^[a-z][a-z\d+.-]*:\/\/(.*)$/is)?.[1];
  if (rest === undefined) return value;
  const isUserInfo = !rest.includes("/") && /^[^/]*@/.test(after);
  if (!isUserInfo && !/\?.*=[^&]*$/.test(rest)) return value;
  const encoded = encodeURIComponent(value.toWellFormed());
  // One variable may hold both, as "user:password".
  return rest === "" && after.startsWith("@") ? encoded.replace("%3A", ":") : encoded;
}

export class Insertions {
  /** The pipeline with its stand-ins. */
  readonly masked: string;
  private readonly standIn: RegExp;

  constructor(private readonly pieces: Piece[]) {
    const typed = pieces.map(({ text }) => text).join("");
    let marker = "inserted_";
    for (let attempt = 0; typed.includes(marker); attempt++) marker = `inserted${attempt}_`;
    this.masked = pieces.map(({ kind, text }, index) => (kind === "typed" ? text : `${marker}${index}_`)).join("");
    this.standIn = new RegExp(`${marker}(\\d+)_`, "g");
  }

  /** For a message: the stand-ins as the user wrote them. */
  asTyped(text: string): string {
    return this.replace(text, ({ name }) => `\${${name}}`);
  }

  /** For one word of a command, which takes any value as it is. */
  inWord(text: string): string {
    return this.replace(text, (variable, before, after) => forItsPlace(variable.text, before, after));
  }

  /** `text` is well-formed, and so is the result, with the same elements and links. */
  fill(text: string): string {
    return tokenise(text).reduceRight(
      (result, token) =>
        result.slice(0, token.start) +
        this.fillToken(token, text.slice(token.start, token.end)) +
        result.slice(token.end),
      text,
    );
  }

  private fillToken(token: Token, text: string): string {
    const asWord = (variable: Variable): string => {
      if (WORD.test(variable.text) || (token.kind === "element" && BARE_URL.test(variable.text))) return variable.text;
      return refuse(variable, "is not a single word, so it can only stand in a property's value or in a URL");
    };
    const asText = (variable: Variable, before: string, after: string): string => {
      const value = forItsPlace(variable.text, before, after);
      if (/\p{Cc}/u.test(value)) refuse(variable, "holds a line break or another control character");
      // GStreamer's lexer would take it for an escape of the closing quote, however it is written.
      if (after === "" && value.endsWith("\\")) refuse(variable, "ends in a backslash, which GStreamer cannot read");
      return value;
    };
    if (token.kind === "url") {
      return this.replace(text, (...place) => asText(...place).replace(/[\s"'\\]/g, "\\$&"));
    }
    if (token.kind !== "property") return this.replace(text, asWord);
    const key = this.replace(text.slice(0, -token.raw.length), asWord);
    const hasVariable = token.raw.matchAll(this.standIn).some(([, at]) => this.pieces[Number(at)]?.kind === "variable");
    if (!hasVariable) return key + this.asTyped(token.raw);
    const value = this.replace(unescaped(token.raw), asText);
    // GStreamer reads a value that is itself in quotes a second time, by the rules of caps.
    return key + quoted(/^".*"$/s.test(value) ? `"${value.replace(/[^\w./:+-]/g, "\\$&")}"` : value);
  }

  private replace(text: string, write: (variable: Variable, before: string, after: string) => string): string {
    return text.replace(this.standIn, (whole, index: string, at: number) => {
      const piece = this.pieces[Number(index)];
      if (piece?.kind !== "variable") return piece?.text ?? whole;
      return write(piece, text.slice(0, at), text.slice(at + whole.length));
    });
  }
}
