// What the policies are called, and what each does.

export const POLICY_NAMES = {
  auto: "Automatic",
  "fixed-limit": "Fixed limit",
  "grid-only": "Grid only",
  bed: "BED",
  red: "RED",
  "lambda-bed": "λBED",
  "lambda-red": "λRED",
};

const RESEARCH = "It can cost more than the grid alone, and it leaves a battery idle.";
export const POLICY_HINTS = {
  auto: "Recommended. It learns the site's load and sets the grid limit by itself.",
  "fixed-limit": "Holds the grid draw at a limit that you choose.",
  "grid-only": "Never runs the generator or the battery.",
  bed: `A research policy that guards against the worst case. ${RESEARCH}`,
  red: `BED with a random threshold. ${RESEARCH}`,
  "lambda-bed": `BED guided by a forecast. ${RESEARCH}`,
  "lambda-red": `RED guided by a forecast. ${RESEARCH}`,
};

export const drivesBattery = (policy) => ["auto", "fixed-limit"].includes(policy.name);
