import { InvalidResponse } from "@effect-web3/jsonrpc"
import type { Hex } from "@effect-web3/primitives"
import { Effect, Predicate } from "effect"
import type { Log, Receipt, Transaction } from "../../Results.js"
import { anything, array, type Codec, struct } from "../codec.js"
import * as results from "../results.js"
import type { ProviderError } from "../service.js"
import type { Chain } from "../stream/chain.js"
import { type BlockRef, type Header, zeroHash } from "../stream/header.js"
import { isLasting, Lag, parse, type Read, requestExisting } from "../stream/request.js"
import { SharedReads } from "../stream/sharedReads.js"
import { type Content, type Sent, sent } from "./content.js"
import type { Include } from "./part.js"

/** A way to read something of a transaction: by its hash, or with all others of its block. */
interface Kind<A> {
  readonly method: string
  readonly codec: Codec<A>
  readonly hashField: string
  readonly ofBlock: (chain: Chain, hash: Hex) => Read<ReadonlyArray<unknown>>
}

const transactions: Kind<Transaction> = {
  method: "eth_getTransactionByHash",
  codec: results.transaction,
  hashField: "hash",
  ofBlock: ({ provider }, hash) =>
    requestExisting(
      provider,
      "eth_getBlockByHash",
      [hash, true],
      (block) => struct({ transactions: array(anything) })(block).transactions
    )
}

const receipts: Kind<Receipt> = {
  method: "eth_getTransactionReceipt",
  codec: results.receipt,
  hashField: "transactionHash",
  ofBlock: ({ provider }, hash) => requestExisting(provider, "eth_getBlockReceipts", [hash], array(anything))
}

/** What is to be included with one log. */
export interface Wanted {
  readonly log: Log
  readonly include: ReadonlyArray<Include>
}

/**
 * Reads the blocks, transactions and receipts of logs. What is missing, or of another block, is lag: if a reorg is the
 * cause, the next try has other logs.
 */
export class Details {
  private readonly reads = new SharedReads<string, unknown, ProviderError | Lag>(Infinity)
  private readonly limit: Effect.Semaphore

  constructor(
    private readonly chain: Chain,
    private readonly concurrency: number
  ) {
    this.limit = Effect.unsafeMakeSemaphore(concurrency)
  }

  /** What was read is kept until this, so that another try does not read it again. */
  forget(): void {
    this.reads.clear()
  }

  receipt(block: BlockRef, hash: Hex): Read<Sent<Receipt>> {
    return this.of(receipts, block, hash)
  }

  complete(content: Content, wanted: ReadonlyArray<Wanted>): Read<Content> {
    const wanting = (field: Include) => wanted.filter(({ include }) => include.includes(field))
    const told = content.timestamp ?? content.logs.map(({ log }) => log.blockTimestamp).find(isTime)
    if (told !== undefined && wanted.every(({ include }) => include.every((field) => field === "timestamp"))) {
      return Effect.succeed({ ...content, timestamp: told })
    }
    const all = <A>(kind: Kind<A>, field: Include) =>
      Effect.forEach(
        new Set(wanting(field).map(({ log }) => log.transactionHash)),
        (hash) => Effect.map(this.of(kind, content, hash), (found) => [hash, found] as const),
        { concurrency: this.concurrency }
      ).pipe(Effect.map((found) => Object.fromEntries(found)))

    return Effect.gen(this, function* () {
      const needsBlock = !content.block && wanting("block").length > 0
      const needsTime = told === undefined && wanting("timestamp").length > 0
      const header = needsBlock || needsTime ? yield* this.header(content) : undefined
      return {
        ...content,
        timestamp: header?.timestamp ?? told,
        block: needsBlock ? yield* parse("eth_getBlockByHash", sent(results.block), header!.data) : content.block,
        transactions: yield* all(transactions, "transaction"),
        receipts: yield* all(receipts, "receipt")
      }
    })
  }

  private once<A>(key: string, read: Read<A>): Read<A> {
    return this.reads.get(key, this.limit.withPermits(1)(read)) as Read<A>
  }

  private header({ hash, number }: BlockRef): Read<Header> {
    return this.once(`${number} ${hash}`, hash === zeroHash ? this.chain.at(number) : this.chain.withHash(hash, number))
  }

  private of<A>({ codec, hashField, method, ofBlock }: Kind<A>, block: BlockRef, hash: Hex): Read<Sent<A>> {
    if (hash === zeroHash) {
      const detail = `a system log of block ${block.number} has no transaction. Leave "transaction" and "receipt" out of include`
      return Effect.fail(new InvalidResponse({ method, detail }))
    }
    const has = (data: unknown, field: string, value: Hex) =>
      Predicate.isRecord(data) && String(data[field]).toLowerCase() === value
    const message = `${method} does not find ${hash} in block ${block.number}`
    const missing = Effect.fail(new Lag({ method, message, block: block.number }))
    const alone = Effect.filterOrElse(
      requestExisting(this.chain.provider, method, [hash], anything),
      (data) => has(data, hashField, hash) && (block.hash === zeroHash || has(data, "blockHash", block.hash)),
      () => missing
    )
    // Nodes keep blocks for longer than their index of transactions.
    const withOthers = this.once(`${method} ${block.hash}`, ofBlock(this.chain, block.hash)).pipe(
      Effect.catchIf(isLasting, () => missing),
      Effect.flatMap((all) => {
        const found = all.find((data) => has(data, hashField, hash) && has(data, "blockHash", block.hash))
        return found ? Effect.succeed(found) : missing
      })
    )
    return this.once(`${method} ${block.hash} ${hash}`, alone).pipe(
      Effect.catchTag("Lag", () => withOthers),
      Effect.flatMap((data) => parse(method, sent(codec), data))
    )
  }
}

/** Some nodes write zero where they do not know. */
const isTime = (value: unknown): value is bigint => typeof value === "bigint" && value > 0n
