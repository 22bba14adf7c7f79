// The files that are imported here are made by forge, hardhat-deploy and Ignition themselves.
import { execFile } from "node:child_process"
import { readFileSync } from "node:fs"
import { join } from "node:path"
import { promisify } from "node:util"
import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { Artifact, Deploy } from "effect-web3"
import { project } from "../../apps/cli/test/support.js"
import { setUp } from "./rig.js"
import { fixtures, fromRoot, fromTools, solcVersion, tools } from "./support.js"
import { apiKey, verifiers } from "./verifiers.js"

const fixture = (name: string) => readFileSync(join(fixtures, name), "utf8")

// Inside tools/deploys, a project finds the tools and OpenZeppelin's contracts.
const projectOf = (files: Record<string, unknown>) =>
  project({ "contracts/Protocol.sol": fixture("Protocol.sol"), "package.json": {}, ...files }, join(tools, ".cache"))

const execute = (cwd: string, program: string, args: Array<string>, env: object = {}) =>
  Effect.promise((signal) =>
    promisify(execFile)(program, args, { cwd, signal, env: { ...process.env, SOLC_VERSION: solcVersion, ...env } })
  )

const artifactAt = (file: string): Effect.Effect<any, unknown> => Effect.map(Artifact.read(file), ([only]) => only)

const start = { value: 7n, tags: [] }

it.scopedLive("moves in from Foundry, and upgrades its proxy by Foundry's build info", () =>
  Effect.gen(function* () {
    const { command, deploy, devnet, me, proxy, records, refusal, sent } = yield* setUp
    const { at, write } = yield* projectOf({
      "script/Deploy.s.sol": fixture("Deploy.s.sol"),
      "foundry.toml": `[profile.default]
        src = "contracts"
        solc = "${join(fixtures, "solc.cjs")}"
        evm_version = "cancun"
        offline = true
        build_info = true
        extra_output = ["storageLayout"]
        allow_paths = ["${tools}"]
        remappings = ["@openzeppelin/=${tools}/node_modules/@openzeppelin/"]`
    })
    const forge = fromTools.resolve(
      `@foundry-rs/forge-${process.platform}-${process.arch === "x64" ? "amd64" : "arm64"}/bin/forge`
    )
    yield* execute(at(), forge, [
      "script",
      "script/Deploy.s.sol",
      "--rpc-url",
      devnet.url,
      "--broadcast",
      "--unlocked",
      "--sender",
      me
    ])
    const before = yield* sent

    const latest = "broadcast/Deploy.s.sol/5/run-latest.json"
    const run = JSON.parse(readFileSync(at(latest), "utf8"))
    const hashes = run.transactions.map(({ hash }: any) => hash).reverse()
    write(latest, {
      ...run,
      transactions: run.transactions.map((it: any, index: number) => ({ ...it, hash: hashes[index] }))
    })
    const renames = ["--rename", "ERC1967Proxy=Vault", "--rename", "Token_2=Silver"]
    // This node has dropped its index of transactions.
    const pruned = yield* proxy.intercept("eth_getTransactionReceipt", () => Effect.succeed(null))
    expect(yield* command(["import", at(), ...renames])).toMatchObject({ code: 0, err: "" })
    yield* pruned.remove
    expect(Object.keys(records().records)).toEqual(["Adder", "Silver", "Sums", "Token", "Vault", "VaultV1"])

    const of = (name: string) => artifactAt(at(`out/Protocol.sol/${name}.json`))
    const script = (vault: string, supply = 1000n) =>
      Effect.gen(function* () {
        yield* Deploy.contract("Token", yield* of("Token"), ["Gold", supply])
        yield* Deploy.contract("Silver", yield* of("Token"), ["Silver", 5n], { salt: "0x01" })
        const sums: any = yield* Deploy.contract("Sums", yield* of("Sums"), [])
        yield* Deploy.contract("Adder", yield* of("Adder"), [start], { libraries: { Sums: sums.address } })
        yield* Deploy.proxy("Vault", yield* of(vault), { kind: "uups", buildInfo: at("out") })
      })
    yield* deploy(script("VaultV1"))
    expect(yield* refusal(script("VaultV1", 1n))).toMatchObject({ step: "Token", fields: ["arguments"] })
    expect((yield* refusal(script("Shifted"))).message).toMatch(/Inserted `intruder`/)
    expect(yield* sent).toBe(before)
    yield* deploy(script("VaultV2"))
    expect(yield* sent).toBe(before + 2)

    const { flags } = yield* verifiers(devnet.url, 5)
    const verified = yield* command(["verify", ...flags, "--build-info", at("out"), "--only", "Adder"], {
      ETHERSCAN_API_KEY: apiKey
    })
    expect(verified.code, verified.out).toBe(0)

    const text = JSON.stringify(records())
    const clash = yield* command([
      "import",
      at(latest),
      "--rename",
      "Adder=Token",
      "--rename",
      "Token=Adder",
      ...renames
    ])
    expect([clash.code, clash.out, JSON.stringify(records())]).toEqual([
      1,
      expect.stringMatching(/something else of this name/),
      text
    ])
    const elsewhere = yield* (yield* setUp).command(["import", at("broadcast")])
    expect([elsewhere.code, elsewhere.out]).toEqual([
      1,
      expect.stringMatching(/Token .* refused: the chain has no code there/)
    ])
    write(latest, JSON.stringify(run).slice(0, 500))
    expect((yield* command(["import", at()])).err).toMatch(/run-latest.json is not valid JSON/)
  })
)

it.scopedLive("moves in from hardhat-deploy and from Ignition", () =>
  Effect.gen(function* () {
    const { command, deploy, devnet, me, records, sent } = yield* setUp
    const { at } = yield* projectOf({
      "hardhat.config.cjs": fixture("hardhat.config.cjs"),
      "deploy/all.js": `module.exports = async ({ deployments: { deploy } }) => {
        const from = "${me}"
        await deploy("Gold", { from, contract: "Token", args: ["Gold", 1000] })
        const { address } = await deploy("Sums", { from, deterministicDeployment: true })
        await deploy("Adder", { from, args: [[7, []]], libraries: { Sums: address } })
      }`,
      "ignition/modules/Metals.js": `module.exports = require("@nomicfoundation/ignition-core").buildModule("Metals", (m) => {
        const silver = m.contract("Token", ["Silver", 5n], { id: "Silver" })
        m.call(silver, "transfer", ["${me}", 1n])
        return { silver, alias: m.contractAt("Token", silver, { id: "Alias" }) }
      })`
    })
    const env = {
      NODE_URL: devnet.url,
      SOLJSON: fromRoot.resolve("solc/soljson.js"),
      HARDHAT_IGNITION_CONFIRM_DEPLOYMENT: "false",
      HARDHAT_DISABLE_TELEMETRY_PROMPT: "true",
      CI: "true"
    }
    const hardhat = (...args: Array<string>) =>
      execute(
        at(),
        process.execPath,
        [fromTools.resolve("hardhat/internal/cli/cli.js"), ...args, "--network", "live"],
        env
      )
    yield* hardhat("deploy")
    // Ignition waits for five confirmations.
    yield* Effect.raceFirst(
      hardhat("ignition", "deploy", "ignition/modules/Metals.js"),
      Effect.forever(Effect.delay(devnet.mine(6), "500 millis"))
    )
    const before = yield* sent

    expect(yield* command(["import", at()])).toMatchObject({ code: 0, err: "" })
    expect(records().records).toMatchObject({
      Silver: { arguments: ["Silver", "5"], transaction: { from: me } },
      Sums: { salt: expect.any(String) }
    })
    const of = (name: string) => artifactAt(at(`artifacts/contracts/Protocol.sol/${name}.json`))
    yield* deploy(
      Effect.gen(function* () {
        yield* Deploy.contract("Gold", yield* of("Token"), ["Gold", 1000n])
        const silver: any = yield* Deploy.contract("Silver", yield* of("Token"), ["Silver", 5n])
        yield* Deploy.existing("Alias", yield* of("Token"), silver.address)
        const sums: any = yield* Deploy.contract("Sums", yield* of("Sums"), [])
        yield* Deploy.contract("Adder", yield* of("Adder"), [start], { libraries: { Sums: sums.address } })
      })
    )
    expect([yield* sent, (yield* command(["status"])).code]).toEqual([before, 0])
    expect((yield* command(["import", at()])).out).not.toMatch(/imported|refused/)

    const { flags } = yield* verifiers(devnet.url, 5)
    const verified = yield* command(["verify", ...flags, "--build-info", at("artifacts"), "--only", "Gold"], {
      ETHERSCAN_API_KEY: apiKey
    })
    expect(verified.code, verified.out).toBe(0)
  })
)
