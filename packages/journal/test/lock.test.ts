import { mkdirSync, rmdirSync } from "node:fs"
import { join } from "node:path"
import { describe, expect, it } from "@effect/vitest"
import { Journal } from "@effect-web3/journal"
import { Effect } from "effect"
import { tempDirectory } from "~test/databases"

// Only on Linux does a folder look like a dead socket, which the lock then fails to remove.
describe.runIf(process.platform === "linux")("on Linux", () => {
  it.scopedLive("a failure to lock leaves the Journal unlocked", () =>
    Effect.gen(function* () {
      const path = join(yield* tempDirectory, "journal")
      const open = Effect.provide(Effect.void, Journal.layerFile(path))
      const stray = join(`${path}.lock`, "stray")
      mkdirSync(stray, { recursive: true })
      expect(yield* Effect.flip(open)).toMatchObject({ reason: "Unavailable" })
      rmdirSync(stray)
      yield* open
    })
  )
})
