/** Names the habits of Python and MATLAB that an expression cannot hold, and says what to write. */

const LIBRARIES = "np|numpy|jnp|math|Math|ca|casadi|cs|sp|scipy|sympy|torch";

/** What shows a habit in an expression's text, and the advice for it. */
const HABITS: [pattern: RegExp, advice: (...found: string[]) => string][] = [
  [
    new RegExp(`\\b((?:${LIBRARIES})(?:\\.linalg)?\\.)(\\w+)`),
    (prefix, name) =>
      `Functions and constants have no Python prefix. Write ${
        /^array$/.test(name) ? "a vector as [a, b]" : SPELLINGS.get(name) ?? name
      }, not ${prefix}${name}.`,
  ],
  [
    /[\p{L}_)\]]\w*\s*\.([*/^])/u,
    (sign) => `All arithmetic is entry by entry. Write ${sign}, not MATLAB's .${sign}`,
  ],
  [
    /(?<![\w.])(\d[\d.]*)[dD]([-+]?\d+)\b/,
    (digits, power) => `Write ${digits}e${power}, not Fortran's and MATLAB's ${digits}d${power}.`,
  ],
  [
    /(?<![\w.])(\d+(?:_\d+)+)/,
    (digits) => `A number has no underscores. Write ${digits.replaceAll("_", "")}.`,
  ],
  [
    /(?<![\w.])(\d[\d.]*)\s*%(?!\s*[\w(])/,
    (digits) => `There is no percent sign. Write ${+(+digits / 100).toPrecision(12)}.`,
  ],
  [
    /(?<![\w.])(\d[\d.]*(?:[eE][-+]?\d+)?)(?![eE][-+]?\d)\s*(?!and\b|or\b|if\b|else\b)([\p{L}_]\w*|°)/u,
    (digits, name) =>
      `A product needs its *, and a number has no unit. Write ${digits} * ${
        name === "°" ? "deg" : name
      }, or ${digits} alone.`,
  ],
  [/\s@\s|\w@\w/, () => "Write a matrix product as matmul(A, v), not Python's A @ v."],
  [
    /[\w)\]]'(?!\w)|[\w)\]]\.T\b/,
    () =>
      "There is no transpose, since a vector is neither a row nor a column. Write dot(a, b) or matmul(A, v).",
  ],
  [
    /\[[^\]]*;/,
    () =>
      "Part entries by commas, and write a matrix as [[a, b], [c, d]], not with MATLAB's semicolons.",
  ],
  [/;\s*$/, () => "An expression has no semicolon at its end, as in MATLAB. Remove it."],
  [/&&?|\|\|?/, () => 'Join comparisons with "and" and "or", not with & or |.'],
  [/\bif\b.*\belse\b|\?.*:/, () => "Write a choice as if(x > 0, a, b)."],
  [
    /\[\s*(-\s*1|end)\s*\]/,
    (index) => `Entries count from 0, and there is no ${index}. Write the number of the last one.`,
  ],
  [
    /\[[^\],()]*[\w.]\s+[\d.][^\]]*\]|^[-+]?[\d.]+(\s+[-+]?[\d.]+)+$/,
    () => "Part a vector's entries by commas, not by spaces as in MATLAB.",
  ],
];

/** What other languages call a function, and how it is written here. */
const SPELLINGS = new Map([
  ...["sin", "cos", "tan"].flatMap((
    name,
  ): [string, string][] => [[`arc${name}`, `a${name}`], [`${name}d`, `${name}(x * deg)`]]),
  ["arctan2", "atan2"],
  ["ln", "log"],
  ["log10", "log(x) / log(10)"],
  ["fabs", "abs"],
  ["hypot", "norm([x, y])"],
  ["maximum", "max"],
  ["minimum", "min"],
  ["clip", "min(max(x, low), high)"],
  ["sign", "if(x < 0, -1, 1), or tanh(x / width) where the solver differentiates it"],
  ...["pow", "power"].map((name): [string, string] => [name, "a^b"]),
  ...["deg2rad", "radians"].map((name): [string, string] => [name, "x * deg"]),
  ...["rad2deg", "degrees"].map((name): [string, string] => [name, "x / deg"]),
  ...["where", "if_else"].map((name): [string, string] => [name, "if(x > 0, a, b)"]),
]);

/** Advice for an expression that has been refused, if it shows a habit. */
export function habitIn(text: string): string | undefined {
  for (const [pattern, advice] of HABITS) {
    const found = text.slice(0, 1000).match(pattern);
    if (found) return advice(...found.slice(1));
  }
}

/** Advice for a call of something that is no function here. `size` is that of a variable of this name, if there is one. */
export function callAdvice(name: string, size?: number): string | undefined {
  if (size === undefined) return SPELLINGS.has(name) ? `Write ${SPELLINGS.get(name)}.` : undefined;
  return size > 1
    ? `It is a vector, and MATLAB's ${name}(1) is ${name}[0]: in square brackets, and counted from 0.`
    : `It is a value. For a product, write ${name} * (...).`;
}
