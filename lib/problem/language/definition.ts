import type { Expression } from "./expression.ts";
import type { SettingsDefinition } from "./settings.ts";

type Scalar = number | string;

/** Entries by name. Under `extends`, null removes one. */
type Named<T> = Record<string, T | null>;

/** A value, which may depend on `t`; a straight line; or evenly spaced values, joined by lines. */
export type GuessDefinition = Expression | { from: Expression; to: Expression } | {
  through: Expression[];
};

/** A comparison. It may apply only `when` another is true, and have a `tolerance` in the unit of its sides. */
export type ConstraintDefinition = string | { when?: string; holds: string; tolerance?: Scalar };

/** A constant that the solver chooses. */
export interface DesignDefinition {
  size?: number;
  guess?: Expression;
  scale?: Expression;
}

export interface PhaseDefinition {
  /** A fixed value, or a guess with optional limits. */
  duration?: Scalar | { guess: Scalar; min?: Scalar | null; max?: Scalar | null };
  /** These three are merged over the top level's, and null removes an entry. */
  define?: Named<Expression>;
  dynamics?: Named<Expression>;
  constraints?: Named<ConstraintDefinition>;
  /** New values of states as the phase begins, in terms of those just before. */
  jump?: Named<Expression>;
  guess?: Named<GuessDefinition>;
  nodes?: number;
}

export interface ControlDefinition {
  size?: number;
  guess?: GuessDefinition;
  scale?: Expression;
}

export interface StateDefinition extends ControlDefinition {
  /** A boundary value that is left out, or is null in a list, is free. */
  initial?: Scalar | (Scalar | null)[] | null;
  final?: Scalar | (Scalar | null)[] | null;
  /** The most that the norm of the final miss may be, or as a list, the miss of each entry. */
  tolerance?: Expression;
}

/** With a `file`, `x`, `y` and `values` each name one of its columns, or count it from 1. */
export interface TableDefinition {
  x?: Scalar[] | Scalar;
  y?: Scalar[] | Scalar | null;
  /** One for each `x`; with `y`, a row for each `x`. */
  values?: Scalar[] | Scalar[][] | Scalar;
  /** The table's file, relative to the file that names it. A loaded problem has the numbers instead. */
  file?: string | null;
  /** The sheet, if `file` is a workbook. */
  sheet?: Scalar | null;
}

export interface DispersionDefinition {
  uniform?: { min: Expression; max: Expression };
  normal?: {
    mean?: Expression;
    sigma?: Expression;
    covariance?: Scalar[][];
    min?: Expression;
    max?: Expression;
  };
  lognormal?: { median?: Expression; mu?: Expression; sigma: Expression };
  triangular?: { min: Expression; mode?: Expression; max: Expression };
  discrete?: { values: Expression[]; weights?: Scalar[] };
  rotation?: { sigma: Expression };
}

export const DISTRIBUTIONS = [
  "uniform",
  "normal",
  "lognormal",
  "triangular",
  "discrete",
  "rotation",
] as const satisfies (keyof DispersionDefinition)[];

/** The weights of a linear-quadratic regulator, or the user's own law. */
export interface FeedbackDefinition {
  /** By Bryson's rule: this much error of a state is as bad as this much correction of a control. */
  errors?: Named<Expression> | null;
  efforts?: Named<Expression> | null;
  /** The command for a control. A state there is what guidance sees, and `planned(e)` is e on the plan. */
  law?: Named<Expression> | null;
}

/** Something that happens once in a flight. */
export interface EventDefinition {
  when: string;
  /** New values of parameters, or of the true vehicle's states. */
  set?: Named<Expression> | null;
  /** Whether guidance plans again at once. */
  replan?: boolean | null;
}

/** How each case is flown by a true vehicle that is not the planner's model. */
export interface SimulationDefinition {
  /** Parameters that the planner takes at their nominal values. */
  hidden?: string[] | string | null;
  /** States that only the vehicle has. `initial` may read the other states and the first controls. */
  states?: Named<{ size?: number; initial?: Expression }> | null;
  /** The least and the most that a state can physically be. One of them may be null. */
  stops?: Named<(Expression | null)[]> | null;
  /** First-order Gauss-Markov noise, with its standard deviation and its correlation time. */
  processes?: Named<{ size?: number; sigma: Expression; time: Scalar }> | null;
  /** The true vehicle's definitions, equations and limits, merged over the planner's. */
  define?: Named<Expression> | null;
  dynamics?: Named<Expression> | null;
  constraints?: Named<ConstraintDefinition> | null;
  /** What guidance sees of a state. It may call `noise(sigma)`. */
  navigation?: Named<Expression> | null;
  feedback?: boolean | FeedbackDefinition | null;
  /** The control cycle, at which navigation is sampled and the feedback's correction is worked out. */
  period?: Scalar | null;
  /** The period at which guidance plans again, and how long such a plan takes to come into effect. */
  replan?: Scalar | null;
  latency?: Scalar | null;
  /** For a phase, a comparison that ends it in place of the planned time. */
  ends?: Named<string> | null;
  events?: Named<EventDefinition> | null;
  /** A comparison that ends the flight, and how long the vehicle flies on after its plan to meet it. */
  until?: string | null;
  overtime?: Scalar | null;
}

/** An optimal control problem: the same object as a problem file. */
export interface ProblemDefinition {
  name?: string;
  description?: string;
  /** A built-in name or a file; the keys here are merged over it. */
  extends?: string;
  parameters?: Named<Expression>;
  tables?: Named<TableDefinition> | null;
  time?: {
    initial?: Scalar | null;
    final?: Scalar | null;
    guess?: Scalar | null;
    max?: Scalar | null;
    step?: Scalar[] | null;
    dilation?: Scalar[] | null;
  };
  states?: Named<StateDefinition>;
  controls?: Named<ControlDefinition>;
  define?: Named<Expression>;
  dynamics?: Named<Expression>;
  constraints?: Named<ConstraintDefinition> | null;
  design?: Named<DesignDefinition> | null;
  /** In the order in which they are flown. */
  phases?: Named<PhaseDefinition> | null;
  minimize?: Scalar | null;
  maximize?: Scalar | null;
  outputs?: Named<Expression> | null;
  dispersions?: Named<DispersionDefinition> | null;
  requirements?:
    | Named<string | { holds: string; probability?: number; confidence?: number }>
    | null;
  simulate?: SimulationDefinition | null;
  /** Labels for `t`, `cost` and anything that has a name. Nothing is converted. */
  units?: Named<string> | null;
  /** What the report draws: the axes of the touchdown scatter, pairs to draw paths in, and more series against time. */
  report?:
    | { footprint?: string[] | null; paths?: string[][] | null; series?: string[] | null }
    | null;
  solver?: SettingsDefinition;
}

/** The entries of a section. Merging has already removed the nulls. */
export function entriesOf<T>(section: Named<T> | null | undefined): [string, T][] {
  return Object.entries(section ?? {}) as [string, T][];
}

/** `m` for a scalar; `r[0]`, `r[1]`, ... for a vector. */
export function entryNames(name: string, size: number): string[] {
  return size === 1 ? [name] : Array.from({ length: size }, (_, i) => `${name}[${i}]`);
}
