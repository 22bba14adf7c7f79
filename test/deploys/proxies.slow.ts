import { writeFileSync } from "node:fs"
import { join } from "node:path"
import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { Contract, Deploy } from "effect-web3"
import { tempDirectory } from "~test/databases"
import { setUp } from "./rig.js"
import { build, protocol } from "./support.js"

it.scopedLive.each(["uups", "transparent"])("creates, upgrades and rolls back a %s proxy, each once", (kind) =>
  Effect.gen(function* () {
    const { as, deploy, me, refusal, sent, vault } = yield* setUp
    const first = yield* deploy(vault("VaultV1", { kind }))
    yield* as(first.write.setLimit(9n))
    yield* deploy(vault("VaultV1", { kind }))
    expect([yield* as(first.read.owner()), yield* sent]).toEqual([me, 3])

    const next = vault("VaultV2", { kind, onUpgrade: (it: any) => it.request.migrate(30n) })
    const second = yield* deploy(Effect.zipRight(next, next))
    yield* deploy(next)
    expect([second.address, yield* as(second.read.limit()), yield* as(second.read.fee()), yield* sent]).toEqual([
      first.address,
      9n,
      30n,
      5
    ])

    expect((yield* refusal(vault("VaultV1", { kind }))).message).toMatch(/Deleted `fee`/)
    yield* deploy(Effect.zip(vault("VaultV1", { kind, unsafeAllow: ["storage"] }), vault("VaultV2", { kind })))
    expect(yield* sent).toBe(7)
    expect(yield* refusal(vault("VaultV2", { kind: kind === "uups" ? "transparent" : "uups" }))).toMatchObject({
      fields: ["kind"]
    })
  })
)

it.scopedLive("refuses what is unsafe or unknown, by the recorded layout, and sends nothing", () =>
  Effect.gen(function* () {
    const { buildInfo, deploy, refusal, sent, vault } = yield* setUp
    expect((yield* refusal(vault("VaultV1", { initialize: undefined }))).message).toMatch(
      /Anyone could call initialize/
    )
    expect((yield* refusal(vault("DeadEnd", { initialize: false }))).message).toMatch(/upgradeTo/)
    yield* deploy(vault("VaultV1"))

    const forgetful = structuredClone(build)
    forgetful.output.contracts["Protocol.sol"].VaultV1.evm.deployedBytecode.object = "00"
    writeFileSync(join(buildInfo, "build.json"), JSON.stringify(forgetful))
    expect(yield* refusal(vault("Shifted"))).toMatchObject({
      reason: "UnsafeUpgrade",
      message: expect.stringMatching(/Inserted `intruder`/)
    })
    expect((yield* refusal(vault("ShiftedNamespace"))).message).toMatch(/Inserted `squatter`/)
    expect((yield* refusal(vault("VaultV2", { buildInfo: yield* tempDirectory }))).message).toMatch(
      /new layout of "Vault" is unknown/
    )
    expect(yield* sent).toBe(2)
  })
)

it.scopedLive("warns of a first implementation without build info, and then refuses to upgrade from it", () =>
  Effect.gen(function* () {
    const { buildInfo, deploy, logs, refusal, vault } = yield* setUp
    yield* deploy(vault("VaultV1", { buildInfo: yield* tempDirectory }))
    expect(logs.join()).toMatch(/"Vault" is not checked/)
    const forgetful = structuredClone(build)
    forgetful.output.contracts["Protocol.sol"].VaultV1.evm.deployedBytecode.object = "00"
    writeFileSync(join(buildInfo, "build.json"), JSON.stringify(forgetful))
    expect((yield* refusal(vault("VaultV2"))).message).toMatch(/deployed layout of "Vault" is unknown/)
  })
)

it.scopedLive("notices someone else's upgrade, and takes it once the script agrees or keeps it", () =>
  Effect.gen(function* () {
    const { as, deploy, records, refusal, sent, vault } = yield* setUp
    const box = yield* deploy(vault("VaultV1"))
    const upgradeTo = (name: string) =>
      as(
        Effect.flatMap(Contract.deploy(protocol[name], []), ({ address }: any) =>
          box.write.upgradeToAndCall(address, "0x")
        )
      )
    yield* upgradeTo("VaultV2")
    expect(yield* refusal(vault("VaultV1"))).toMatchObject({ reason: "UpgradedElsewhere" })
    yield* deploy(vault("VaultV2"))
    yield* upgradeTo("Shifted")
    expect(yield* refusal(vault("VaultV2"))).toMatchObject({ reason: "UpgradedElsewhere" })
    yield* deploy(vault("VaultV2"), { keep: ["Vault"] })
    yield* deploy(vault("VaultV2"))
    expect([yield* sent, Object.keys(records().records).length]).toEqual([6, 3])
    expect(yield* refusal(Deploy.contract("Vault", protocol.VaultV2, []))).toMatchObject({ fields: ["kind"] })
  })
)
