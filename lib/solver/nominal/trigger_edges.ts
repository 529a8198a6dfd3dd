import { byInterval } from "../../flight/check/stability.ts";
import type { FlightCheck } from "../../flight/check/check.ts";
import { compileJs } from "../../problem/graph/emit_js.ts";
import { withNodesAt } from "../../transcription/mesh/pins.ts";
import { phaseDurations, type Trajectory } from "../../transcription/mesh/times.ts";

/** The best controls often jump at an edge. So a second node stands outside it, by this fraction of a mean interval. */
const BESIDE = 0.05;

/** A trajectory with nodes where its flight switches a trigger on or off. */
export function withNodesOnEdges(
  flightCheck: FlightCheck,
  parameters: Float64Array,
  points: Trajectory,
): Trajectory {
  const { graph: g, constraints, states, clock } = flightCheck.system.problem;
  const triggered = constraints.filter(({ guards, isPoint }) => guards.length > 0 && !isPoint);
  const compute = compileJs(
    triggered.map(({ guards }) =>
      guards.reduce((all, { left, right }) => g.mul(all, g.apply("above", right, left)), g.one)
    ),
  );
  const durations = phaseDurations(points);
  const isOn = new Float64Array(triggered.length);
  let wasOn: Float64Array | undefined;
  const times: number[] = [];
  const request = byInterval(flightCheck.request(parameters, points), states.length);
  flightCheck.propagator.fly(request, (point, phase) => {
    compute(isOn, parameters, point);
    triggered.forEach((one, i) => {
      if (one.phase !== phase || !wasOn || wasOn[i] === isOn[i]) return;
      const time = point[clock.value];
      const beside = BESIDE * durations[phase] / (points.mesh.counts[phase] - 1);
      if (times.every((other) => Math.abs(other - time) > beside / 2)) {
        times.push(time, time + (isOn[i] ? -beside : beside));
      }
    });
    wasOn = isOn.slice();
  });
  return withNodesAt(points, times);
}
