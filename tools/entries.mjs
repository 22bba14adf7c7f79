import { join } from "node:path"
import { root } from "../scripts/workspaces.mjs"

/** The entry points that are promised to users, with their declarations in a build. */
export const entries = Object.fromEntries(
  ["", "burrow", "devnet", "infura", "ipfs", "polkadot", "sql"].map((name) => [
    name === "" ? "effect-web3" : `effect-web3/${name}`,
    join(root, "dist", name, "index.d.ts")
  ])
)
