/** The part of jStat that is used. The package has no types of its own. */
declare const jStat: {
  gammaln(x: number): number;
  normal: Record<"cdf" | "inv", (x: number, mean: number, sigma: number) => number>;
  studentt: { inv(p: number, freedom: number): number };
};
export default jStat;
