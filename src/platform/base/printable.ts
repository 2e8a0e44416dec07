/** One line of text. A control character could start a line of its own, or drive a terminal. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}+/gu, " ");
}
