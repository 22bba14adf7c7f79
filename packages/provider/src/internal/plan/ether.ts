import { NodeError } from "@effect-web3/jsonrpc"
import { Address, type Hex } from "@effect-web3/primitives"
import { Effect } from "effect"
import { anything, array, type Codec, count, orElse, struct } from "../codec.js"
import type { Provider, ProviderError } from "../service.js"
import { address, addressOrNull, hash, quantity } from "../spellings.js"
import type { Chain } from "../stream/chain.js"
import { type Header, hexOf, transactionHashes } from "../stream/header.js"
import { isLasting, Lag, parse, type Read, request, requestExisting } from "../stream/request.js"
import type { Content, Payment } from "./content.js"
import type { Details } from "./details.js"
import { gethTrace, parityTrace, paymentsIn, type Trace } from "./traces.js"

const method = "eth_getBlockByNumber"
const weiPerGwei = 10n ** 9n

/** On Gnosis and its testnet, withdrawals are paid in a token. */
const chainsWithTokenWithdrawals = [100, 10_200]

const withdrawals = orElse(array(struct({ index: count, address, amount: quantity })), [])
const transactions = orElse(array(struct({ hash, from: address, to: addressOrNull, value: orElse(quantity, 0n) })), [])

interface Tracer {
  readonly method: string
  readonly params: (header: Header) => ReadonlyArray<unknown>
  readonly codec: (header: Header, transactions: ReadonlyArray<Hex>) => Codec<Trace>
  /** Fails on a node whose traces of this form are wrong. */
  readonly vet?: (provider: Provider) => Read<void>
}

/** Its trace_block gives a call that self-destructs its caller's value, and one call's revert to others of its depth. */
const refuseBesu = (provider: Provider): Read<void> =>
  request(provider, "web3_clientVersion", []).pipe(
    Effect.catchIf(isLasting, () => Effect.succeed("")),
    Effect.flatMap((client) => {
      if (typeof client !== "string" || !/^besu\//i.test(client)) return Effect.void
      const message =
        "Besu's trace_block misstates payments, and callTracer needs Besu 26.1 or later with its DEBUG API"
      return Effect.fail(new NodeError({ kind: "MethodNotFound", method: "trace_block", message }))
    })
  )

const tracers: ReadonlyArray<Tracer> = [
  {
    method: "debug_traceBlockByHash",
    params: ({ hash }) => [hash, { tracer: "callTracer" }],
    codec: (_, transactions) => gethTrace(transactions)
  },
  { method: "trace_block", params: ({ number }) => [hexOf(number)], codec: parityTrace, vet: refuseBesu }
]

const advice =
  'Ether from contracts needs debug_traceBlockByHash or trace_block. Use a node that serves one, or native: "topLevel"'

/** Finds the ether that moves in a block. */
export class EtherReader {
  /** The one that has last served a whole block. */
  private preferred: Tracer | undefined

  constructor(
    private readonly chain: Chain,
    private readonly details: Details
  ) {}

  /** Without traces, `header` has whole transactions, and their payments are only attempts until `confirm`. */
  read(header: Header, isTraced: boolean): Read<ReadonlyArray<Payment>> {
    return Effect.zipWith(
      isTraced ? this.traced(header) : this.attempted(header),
      this.withdrawn(header),
      (paid, withdrawn) => [...paid, ...withdrawn]
    )
  }

  /** Leaves out the attempts that were reverted. */
  confirm(content: Content): Read<Content> {
    const succeeded = ({ transactionHash }: Payment): Read<boolean> =>
      transactionHash === null
        ? Effect.succeed(true)
        : Effect.flatMap(this.details.receipt(content, transactionHash), ({ value: { status } }) => {
            if (status !== undefined) return Effect.succeed(status === "success")
            const message = `The receipt of ${transactionHash} does not say whether it succeeded. Use native: true`
            return Effect.fail(new NodeError({ kind: "MethodNotFound", method: "eth_getTransactionReceipt", message }))
          })
    return Effect.map(Effect.filter(content.payments ?? [], succeeded, { concurrency: "unbounded" }), (payments) => ({
      ...content,
      payments
    }))
  }

  private withdrawn(header: Header): Read<ReadonlyArray<Payment>> {
    return Effect.gen(this, function* () {
      const all = yield* parse(method, withdrawals, header.data.withdrawals)
      if (all.length === 0 || chainsWithTokenWithdrawals.includes(yield* this.chain.provider.chainId)) return []
      const place = { from: Address.zero, transactionHash: null, transactionIndex: transactionHashes(header).length }
      return all
        .filter(({ amount }) => amount > 0n)
        .map(({ address, amount, index }) => ({ ...place, to: address, value: amount * weiPerGwei, index }))
    })
  }

  private attempted(header: Header): Read<ReadonlyArray<Payment>> {
    return Effect.gen(this, function* () {
      const payments: Array<Payment> = []
      const all = yield* parse(method, transactions, header.data.transactions)
      for (const [transactionIndex, { from, hash: transactionHash, value, ...rest }] of all.entries()) {
        if (value === 0n) continue
        const to = rest.to ?? (yield* this.details.receipt(header, transactionHash)).value.contractAddress
        if (to) payments.push({ from, to, value, transactionHash, transactionIndex, index: 0 })
      }
      return payments
    })
  }

  private traced(header: Header): Read<ReadonlyArray<Payment>> {
    return Effect.gen(this, function* () {
      const { preferred } = this
      // Until one has served, an empty block is traced too, so that a node without traces is found out at once.
      if (header.number === 0n || (preferred && transactionHashes(header).length === 0)) return []
      const failures: Array<ProviderError | Lag> = []
      for (const tracer of tracers.toSorted((one, other) => Number(other === preferred) - Number(one === preferred))) {
        const payments = yield* Effect.catchAll(this.trace(tracer, header), (error) =>
          Effect.sync(() => void failures.push(error))
        )
        if (payments === undefined) continue
        this.preferred = tracer
        return payments
      }
      return yield* Effect.fail(this.explain(header, failures))
    })
  }

  private trace(tracer: Tracer, header: Header): Read<ReadonlyArray<Payment>> {
    return Effect.gen(this, function* () {
      const { codec, method, params, vet } = tracer
      const hashes = transactionHashes(header).map((one) => one.toLowerCase() as Hex)
      const data = yield* requestExisting(this.chain.provider, method, params(header), anything)
      if (vet && tracer !== this.preferred) yield* vet(this.chain.provider)
      const trace = yield* parse(method, codec(header, hashes), data)
      for (const untraced of hashes.filter((one) => !trace.has(one))) {
        if (yield* this.isSystemTransaction(header, untraced)) continue
        return yield* new Lag({ method, message: `${method} lacks transaction ${untraced}` })
      }
      return yield* parse(method, () => paymentsIn(trace, hashes), data)
    })
  }

  /** Polygon ends a block with one from nobody to nobody, which its traces may leave out. */
  private isSystemTransaction(header: Header, hash: Hex): Read<boolean> {
    if (hash !== transactionHashes(header).at(-1)) return Effect.succeed(false)
    return Effect.map(
      this.details.receipt(header, hash),
      ({ value }) => value.from === Address.zero && value.to === Address.zero
    )
  }

  private explain({ number }: Header, failures: ReadonlyArray<ProviderError | Lag>): ProviderError | Lag {
    const passing = failures.find((error) => error._tag !== "Lag" && error.isTransient)
    if (passing) return passing
    const { method } = tracers[0]!
    const message = `Block ${number} cannot be traced (${failures.map((error) => error.message).join("; ")}). ${advice}`
    if (failures.some(({ _tag }) => _tag === "Lag")) return new Lag({ method, message, isDoubtful: !this.preferred })
    const kinds = failures.map((error) => (error._tag === "NodeError" ? error.kind : "Unknown"))
    return new NodeError({ kind: kinds.find((kind) => kind !== "MethodNotFound") ?? "MethodNotFound", method, message })
  }
}
