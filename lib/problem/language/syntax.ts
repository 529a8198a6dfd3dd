import * as jsep from "jsep";
import { InputError, messageOf } from "../../errors.ts";
import { LIMITS } from "../../limits.ts";
import { habitIn } from "./habits.ts";
import { foreignMark } from "./pasted_text.ts";

/** A parsed expression: the part of jsep's tree that the language uses. */
export type Syntax =
  | { type: "Literal"; value: unknown; raw: string }
  | { type: "Identifier"; name: string }
  | { type: "UnaryExpression"; operator: string; argument: Syntax }
  | { type: "BinaryExpression"; operator: string; left: Syntax; right: Syntax }
  | { type: "ArrayExpression"; elements: (Syntax | null)[] }
  | { type: "MemberExpression"; computed: boolean; object: Syntax; property: Syntax }
  | { type: "Slice"; from?: Syntax; to?: Syntax }
  | { type: "CallExpression"; callee: Syntax; arguments: Syntax[] }
  | { type: "Compound" | "SequenceExpression" | "ConditionalExpression" | "ThisExpression" };

/** jsep exports its parser class for extension, but its typings leave the class out. */
interface JsepParser {
  index: number;
  expr: string;
  parse(): Syntax;
  gobbleExpression(): Syntax | false;
  gobbleToken(): Syntax | false;
  gobbleSpaces(): void;
  throwError(message: string): never;
}
const { Jsep } = jsep as unknown as {
  Jsep: { new (text: string): JsepParser; addBinaryOp(name: string, precedence: number): void };
};
Jsep.addBinaryOp("or", 1);
Jsep.addBinaryOp("and", 2);

/** Extends jsep with powers and slices. */
class Parser extends Jsep {
  #depth = 0;

  /** Reads `a:b` just after an opening bracket. */
  override gobbleExpression(): Syntax | false {
    const isInBracket = this.expr[this.index - 1] === "[";
    const from = super.gobbleExpression();
    if (!isInBracket || this.expr[this.index] !== ":") return from;
    this.index++;
    const to = super.gobbleExpression();
    if (this.expr[this.index] === ":") this.throwError("A slice has no step. Write v[a:b],");
    return { type: "Slice", from: from || undefined, to: to || undefined };
  }

  /** Reads a power as part of its token, so that it binds tighter than a sign and to the right. */
  override gobbleToken(): Syntax | false {
    if (++this.#depth > LIMITS.nesting) this.throwError(`Nested more than ${LIMITS.nesting} deep`);
    let token = super.gobbleToken();
    this.gobbleSpaces();
    if (this.expr.startsWith("**", this.index)) this.throwError("Write a power as a^b, not a**b,");
    if (token && this.expr[this.index] === "^") {
      this.index++;
      const right = this.gobbleToken() || this.throwError("Expected an exponent after ^");
      token = { type: "BinaryExpression", operator: "^", left: token, right };
    }
    this.#depth--;
    return token;
  }
}

export function parseExpression(text: string): Syntax {
  if (text.trim() === "") throw new InputError("The expression is empty. Write one, or remove it.");
  if (text.length > LIMITS.expressionLength) {
    throw new InputError(
      `The expression is longer than ${LIMITS.expressionLength} characters. ` +
        "Name parts of it under define.",
    );
  }
  try {
    // A word processor turns a minus into a dash, and a space into a non-breaking one.
    return new Parser(text.replace(/[\u2212\u2013]/g, "-").replace(/\p{Zs}/gu, " ")).parse();
  } catch (error) {
    const hint = foreignMark(text) ?? (text.includes("**") ? undefined : habitIn(text)) ??
      unclosedAdvice(text) ??
      (/(^|[^<>=])=([^=]|$)/.test(text) ? "Compare with ==, <= or >=." : "");
    throw new InputError(
      `Cannot read "${text.slice(0, 200)}": ${messageOf(error)}.${hint && ` ${hint}`}`,
    );
  }
}

function unclosedAdvice(text: string): string | undefined {
  if (text.split("(").length <= text.split(")").length) return undefined;
  return "Close the bracket. If a comma inside YAML's [ ] or { } has cut the expression short, put quotes round it.";
}

/** Whether an expression can refer to something of this name. */
export function isName(text: string): boolean {
  return /^[\p{L}_][\p{L}\p{M}\p{N}_]*$/u.test(text) && !/^(true|false|null|this)$/.test(text);
}
