import booster from "../../../fixtures/problems/booster.yaml" with { type: "text" };
import brachistochrone from "../../../fixtures/problems/brachistochrone.yaml" with { type: "text" };
import brysonDenham from "../../../fixtures/problems/bryson_denham.yaml" with { type: "text" };
import delta3 from "../../../fixtures/problems/delta3.yaml" with { type: "text" };
import landing from "../../../fixtures/problems/landing.yaml" with { type: "text" };
import landingDrag from "../../../fixtures/problems/landing_drag.yaml" with { type: "text" };
import landingGuided from "../../../fixtures/problems/landing_guided.yaml" with { type: "text" };
import lunarDescent from "../../../fixtures/problems/lunar_descent.yaml" with { type: "text" };
import lunarLanding from "../../../fixtures/problems/lunar_landing.yaml" with { type: "text" };
import marsLanding from "../../../fixtures/problems/mars_landing.yaml" with { type: "text" };
import marsTouchdown from "../../../fixtures/problems/mars_touchdown.yaml" with { type: "text" };
import marsTouchdownGuided from "../../../fixtures/problems/mars_touchdown_guided.yaml" with {
  type: "text",
};
import maximumRange from "../../../fixtures/problems/maximum_range.yaml" with { type: "text" };
import obstacle from "../../../fixtures/problems/obstacle.yaml" with { type: "text" };

/** The text of each built-in problem. Imported, so that it needs no permission to read. */
export const BUILT_IN: ReadonlyMap<string, string> = new Map([
  ["landing", landing],
  ["landing_drag", landingDrag],
  ["landing_guided", landingGuided],
  ["mars_touchdown", marsTouchdown],
  ["mars_touchdown_guided", marsTouchdownGuided],
  ["lunar_descent", lunarDescent],
  ["booster", booster],
  ["delta3", delta3],
  ["brachistochrone", brachistochrone],
  ["bryson_denham", brysonDenham],
  ["lunar_landing", lunarLanding],
  ["maximum_range", maximumRange],
  ["mars_landing", marsLanding],
  ["obstacle", obstacle],
]);
