import { readFileSync, writeFileSync } from "node:fs"
import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { Deploy } from "effect-web3"
import { setUp } from "./rig.js"
import { protocol } from "./support.js"
import { apiKey, verifiers } from "./verifiers.js"

const notOk = (result: string) => [200, { status: "0", message: "NOTOK", result }] as const

it.scopedLive("verifies arguments, libraries, salts and a transparent proxy, through limits and queues", () =>
  Effect.gen(function* () {
    const { buildInfo, command, deploy, devnet, proxy, records, vault } = yield* setUp
    yield* deploy(
      Effect.gen(function* () {
        const { address }: any = yield* Deploy.contract("Sums", protocol.Sums, [])
        yield* Deploy.contract("Adder", protocol.Adder, [{ value: 7n, tags: ["a&b=c"] }], {
          libraries: { Sums: address },
          salt: "0x01"
        })
        yield* Deploy.existing("Others", protocol.Token, "0x4e59b44847b379578588920ca78fbf26c0b4956c")
        yield* vault("VaultV1", { kind: "transparent" })
      })
    )
    const { flags, state } = yield* verifiers(devnet.url, 5)
    const verify = (more: Array<string> = [], ETHERSCAN_API_KEY = apiKey) =>
      command(["verify", ...flags, "--build-info", buildInfo, ...more], { ETHERSCAN_API_KEY })

    const wrong = yield* verify(["--service", "etherscan"], "WRONGKEY456")
    expect([wrong.code, state.requests]).toEqual([1, 1])
    expect(wrong.out + wrong.err).toMatch(/^(?!.*WRONGKEY).*Invalid API Key <redacted>/s)

    state.fault = (action) => (action === "checkverifystatus" ? notOk("Pending in queue") : undefined)
    // This node has lost the transaction, so the arguments come from the record.
    const lost = yield* Effect.forEach(["eth_getTransactionByHash", "eth_getBlockByHash"], (method) =>
      proxy.intercept(method, () => Effect.succeed(null))
    )
    const late = yield* verify(["--service", "etherscan", "--only", "Adder", "--timeout", "8"])
    expect([late.code, late.out, state.etherscan.size]).toEqual([1, expect.stringMatching(/no result after 8 s/), 1])
    for (const fault of lost) yield* fault.remove

    const faults: Record<string, Array<readonly [number, unknown]>> = {
      verifysourcecode: [
        notOk("Max calls per sec rate limit reached (3/sec)"),
        notOk("Unable to locate ContractCode at 0x")
      ],
      getsourcecode: [[502, "Bad gateway"]],
      verify: [[429, { customCode: "too_many_requests" }]]
    }
    state.fault = (action) => faults[action]?.shift()
    const first = yield* verify()
    expect(first, first.out).toMatchObject({ code: 0, err: "" })
    const { Vault } = records().records
    expect([state.etherscan.size, state.sourcify.size, state.links.get(Vault.address)]).toEqual([
      5,
      5,
      Vault.proxy.implementation
    ])
    expect(JSON.stringify([...state.etherscan.values()])).not.toContain("Secret.sol")

    const again = yield* verify(["--json"])
    const statuses = new Set(again.out.split("\n").map((line) => JSON.parse(line).status))
    expect([again.code, statuses, state.submissions]).toEqual([0, new Set(["already verified", "already linked"]), 10])
  })
)

it.scopedLive("fails for sources that do not give the chain's code", () =>
  Effect.gen(function* () {
    const { buildInfo, command, deploy, devnet } = yield* setUp
    yield* deploy(Deploy.contract("DeadEnd", protocol.DeadEnd, []))
    const file = `${buildInfo}/build.json`
    writeFileSync(
      file,
      readFileSync(file, "utf8").replace("contract DeadEnd {", "contract DeadEnd { bool public more;")
    )
    const { flags } = yield* verifiers(devnet.url, 5)
    const { code, out } = yield* command(["verify", ...flags, "--build-info", file], { ETHERSCAN_API_KEY: apiKey })
    expect([code, /Unable to verify/.test(out), /no_match/.test(out)]).toEqual([1, true, true])
  })
)
