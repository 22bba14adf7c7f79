import { expect, it } from "@effect/vitest"
import {
  Account,
  Author,
  Babe,
  Chain,
  ChildState,
  Contracts,
  Engine,
  Grandpa,
  Offchain,
  Payment,
  Polkadot,
  Rpc,
  State,
  System
} from "@effect-web3/polkadot"
import * as definitions from "@polkadot/types/interfaces/definitions"
import { ConfigProvider, Effect, Option } from "effect"
import { blockHash, chainOf, runtimeVersion, scripted } from "./scripted.js"

const alice = "5GrwvaEF5zXb26Fz9rcQpDWS57CtERHpNehXCPcNoHGKutQY"
const [at, key] = [blockHash(1), "0xab"] as const
const header = chainOf(() => 1).chain_getHeader(at)
const votes = { currentWeight: 1, missing: [alice] }
const round = { round: 1, totalWeight: 2, thresholdWeight: 2, prevotes: votes, precommits: votes }
const changes = [[{ block: at, changes: [[key, null]] }], [{ block: at, changes: [[key, Option.none()]] }]] as const
const some = <A>(value: A) => [value, Option.some(value)] as const

/** A request, the node's answer, and our result where that differs. */
const rows: Array<readonly [Effect.Effect<unknown, unknown, Polkadot.Polkadot>, unknown, unknown?]> = [
  [Account.nextIndex(alice), 3],
  [
    Babe.epochAuthorship,
    { [alice]: { primary: [1], secondary: [], secondary_vrf: [2] } },
    { [alice]: { primary: [1n], secondary: [], secondary_vrf: [2n] } }
  ],
  [Grandpa.roundState, { setId: 1, best: round, background: [] }],
  [
    Payment.queryInfo(key, at),
    { weight: { ref_time: 1, proof_size: 2 }, class: "normal", partialFee: "99999999999999999999" },
    { weight: { refTime: 1n, proofSize: 2n }, class: "normal", partialFee: 99999999999999999999n }
  ],
  [Rpc.methods, { methods: ["a"] }],
  [Author.hasKey(key, "aura"), true],
  [Author.hasSessionKeys(key), false],
  [Author.insertKey("aura", "//Alice", key), null],
  [Author.pendingExtrinsics, [key]],
  [Author.removeExtrinsic([{ hash: at }, { extrinsic: key }]), [at]],
  [Author.rotateKeys, key],
  [Author.submitExtrinsic(key), at],
  [Chain.getBlock(at), null, Option.none()],
  [Chain.getBlockHash(1), ...some(at)],
  [Chain.getFinalizedHead, at],
  [Chain.getHeader(at), header, Option.some({ ...header, number: 1 })],
  [ChildState.getKeys(key, key, at), [key]],
  [ChildState.getStorage(key, key, at), ...some(key)],
  [ChildState.getStorageHash(key, key, at), ...some(at)],
  [ChildState.getStorageSize(key, key, at), ...some(1)],
  [Contracts.call({ origin: alice, dest: alice, value: 0n, gasLimit: 5n, inputData: key }, at), { gasConsumed: 1 }],
  [Contracts.getStorage(alice, at, at), ...some(key)],
  [Contracts.rentProjection(alice, at), ...some(9)],
  [Engine.createBlock(true, false, at), { hash: at, aux: { is_new_best: true } }],
  [Engine.finalizeBlock(at, key), true],
  [Offchain.localStorageGet("PERSISTENT", key), ...some(key)],
  [Offchain.localStorageSet("LOCAL", key, key), null],
  [State.call("Core_version", key, at), key],
  [State.getChildKeys(key, key, 1, key, at), [key]],
  [State.getChildStorage(key, key, 1, key, at), ...some(key)],
  [State.getChildStorageHash(key, key, 1, key, at), ...some(at)],
  [State.getChildStorageSize(key, key, 1, key, at), ...some(1)],
  [State.getKeys(key, at), [key]],
  [State.getMetadata(at), key],
  [State.getReadProof([key], at), { at, proof: [key] }],
  [State.getRuntimeVersion(at), runtimeVersion(1, [[key, 1]])],
  [State.getStorage(key, at), ...some("0x")],
  [State.getStorageHash(key, at), ...some(at)],
  [State.getStorageSize(key, at), ...some(0)],
  [State.queryStorage([key], at, at), ...changes],
  [State.queryStorageAt([key], at), ...changes],
  [System.addReservedPeer("/ip4/127.0.0.1/tcp/1/p2p/x"), null],
  [System.chain, "Polkadot"],
  [System.chainType, { Custom: "mine" }],
  [System.health, { peers: 1, isSyncing: false, shouldHavePeers: true }],
  [System.localListenAddresses, ["/ip4/127.0.0.1/tcp/1"]],
  [System.localPeerId, "x"],
  [System.name, "Parity Polkadot"],
  [System.networkState, { peerId: "x" }],
  [System.nodeRoles, ["Full"]],
  [System.peers, [{ peerId: "x", roles: "FULL", bestHash: at, bestNumber: 1 }]],
  [System.properties, { ss58Format: 0, tokenDecimals: [12, 10], tokenSymbol: "DOT", own: true }],
  [System.removeReservedPeer("x"), null],
  [System.version, "1.0"]
]

it.scopedLive("has 54 methods, named and with parameters as @polkadot/types defines them", () =>
  Effect.gen(function* () {
    const defined = new Map<string, Array<{ type: string }>>()
    for (const [section, { rpc = {} }] of Object.entries<any>(definitions)) {
      for (const [name, { alias = [], params }] of Object.entries<any>(rpc)) {
        for (const method of [`${section}_${name}`, ...alias]) defined.set(method, params)
      }
    }
    const jsonType = ({ type }: { type: string }) =>
      type === "bool"
        ? "boolean"
        : /^(u32|BlockNumber)$/.test(type)
          ? "number"
          : /^Vec|Request$/.test(type)
            ? "object"
            : "string"
    const methods = new Set<string>()
    for (const [request, answer, result = answer] of rows) {
      const { calls, on } = yield* scripted(
        Object.fromEntries([...defined.keys()].map((method) => [method, () => answer]))
      )
      expect(yield* on(request)).toEqual(result)
      const [method, params] = calls[0] as [string, Array<unknown>]
      expect([method, JSON.parse(JSON.stringify(params)).map((param: unknown) => typeof param)]).toEqual([
        method,
        defined.get(method)!.map(jsonType)
      ])
      methods.add(method)
    }
    expect(methods.size).toBe(54)
  })
)

it.scopedLive("asks for the network state by its newer name, and sends no bad address", () =>
  Effect.gen(function* () {
    const { calls, on } = yield* scripted({ system_unstable_networkState: () => ({ peerId: "x" }) })
    expect(yield* on(System.networkState)).toEqual({ peerId: "x" })
    expect((yield* Effect.flip(on(Account.nextIndex(`${alice.slice(0, -1)}Z`)))).message).toContain("checksum")
    expect(calls).toHaveLength(2)
  })
)

it.effect("names the variable that layerConfig lacks", () =>
  Effect.gen(function* () {
    const build = Effect.provide(Effect.void, Polkadot.layerConfig)
    const error = yield* Effect.flip(Effect.withConfigProvider(build, ConfigProvider.fromJson({})))
    expect(String(error)).toContain("POLKADOT_RPC_URL")
  })
)
