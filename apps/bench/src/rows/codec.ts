import { Either, identity, Predicate, Schema } from "effect"
import { Abi, Address, type Hex, RpcSchema } from "effect-web3"
import * as ethers from "ethers"
import { AbiEvent, AbiFunction, Block } from "ox"
import * as viem from "viem"
import { header, parsed, times, transaction } from "../inputs.js"
import { type Entry, entry, type Row, row } from "../row.js"
import * as shapes from "../shapes.js"

const { getOrThrow } = Either

const each =
  <A, B>(run: (item: A) => B) =>
  (items: ReadonlyArray<A>): Array<B> =>
    items.map(run)

/** Inputs that take the shapes in turn. */
const inTurn = <A>(count: number, makers: ReadonlyArray<() => A>): Array<A> =>
  times(count, (index) => makers[index % makers.length]!())

/** Prepares each shape once, and runs it on its share of what `inTurn` made. */
const entryFor = <Shape, A, B>(
  all: ReadonlyArray<Shape>,
  prepare: (shape: Shape) => (input: A) => B,
  answer: (output: B) => unknown = (output) => output
): Entry<ReadonlyArray<A>, unknown> => {
  const runs = all.map(prepare)
  return entry(
    (inputs: ReadonlyArray<A>) => inputs.map((input, index) => runs[index % runs.length]!(input)),
    each(answer)
  )
}

/** The values in order and without their names, which each library gives in a way of its own. */
const plain = (value: unknown, spell: (text: string) => string): unknown => {
  if (typeof value === "string") return spell(value)
  if (typeof value === "number") return BigInt(value)
  if (Array.isArray(value)) return Array.from(value, (member) => plain(member, spell))
  return Predicate.isRecord(value) ? plain(Object.values(value), spell) : value
}

const interfaceOf = (item: object): ethers.Interface => new ethers.Interface([item])

const lowerCase = (text: string): string => text.toLowerCase()

const encodeCalls = (name: string, target: number, all: ReadonlyArray<shapes.CallShape>, count: number): Row =>
  row({ name, target }, () => {
    type Args = ReadonlyArray<unknown>
    // Joined strings are copied only when they are first read, which is part of the work.
    const encoding = (prepare: (item: viem.AbiFunction) => (args: Args) => string) =>
      entryFor(all, ({ item }) => {
        const encode = prepare(item)
        return (args: Args) => encode(args).trim()
      })
    return {
      input: () =>
        inTurn(
          count,
          all.map(({ values }) => values)
        ),
      entries: {
        us: encoding((item) => {
          const method = Abi.method(item)
          return (args) => getOrThrow(method.encode(args))
        }),
        viem: encoding((item) => {
          const prepared = viem.prepareEncodeFunctionData({ abi: [item], functionName: item.name })
          return (args) => viem.encodeFunctionData({ ...prepared, args })
        }),
        ethers: encoding((item) => {
          const [theirs, fragment] = [interfaceOf(item), ethers.FunctionFragment.from(item)]
          return (args) => theirs.encodeFunctionData(fragment, args)
        }),
        ox: encoding((item) => {
          const prepared = AbiFunction.from(item)
          return (args) => AbiFunction.encodeData(prepared, args)
        })
      }
    }
  })

const decodeMulticall = row({ name: "decode 100 Multicall3 results", target: 4 }, () => {
  const all = shapes.multicallResults
  const decoding = (prepare: (item: viem.AbiFunction) => (data: Hex) => unknown) =>
    entryFor(
      all,
      ({ item }) => prepare(item),
      (result) => plain(result, lowerCase)
    )
  const results = all.map(({ item, values }) => {
    const outputs = Abi.parameters(item.outputs)
    return () => getOrThrow(outputs.encode(values()))
  })
  return {
    input: () => parsed(inTurn(50, results)),
    entries: {
      us: decoding((item) => {
        const method = Abi.method(item)
        return (data) => getOrThrow(method.decodeResult(data))
      }),
      viem: decoding((item) => (data) => viem.decodeFunctionResult({ abi: [item], data })),
      ethers: decoding((item) => {
        const [theirs, fragment] = [interfaceOf(item), ethers.FunctionFragment.from(item)]
        return (data) => {
          const outputs = theirs.decodeFunctionResult(fragment, data)
          return outputs.length === 1 ? outputs[0] : outputs
        }
      }),
      ox: decoding((item) => {
        const prepared = AbiFunction.from(item)
        return (data) => AbiFunction.decodeResult(prepared, data)
      })
    }
  }
})

type Args = Record<string, unknown>

const withChecksums = (item: viem.AbiEvent): ((args: Args) => Args) => {
  const names = item.inputs.filter(({ type }) => type === "address").map(({ name }) => name!)
  return (args) => {
    const shown = { ...args }
    for (const name of names) shown[name] = Address.checksum(args[name] as Address)
    return shown
  }
}

const decodeLogs = (
  name: string,
  target: number,
  all: ReadonlyArray<shapes.EventShape>,
  { count, hasChecksums = false }: { readonly count: number; readonly hasChecksums?: boolean }
): Row =>
  row({ name, target, rounds: 5 }, () => {
    type Log = { readonly topics: [Hex, ...Array<Hex>]; readonly data: Hex }
    const decoding = (prepare: (item: viem.AbiEvent) => (log: Log) => unknown): Entry<ReadonlyArray<Log>, unknown> => ({
      ...entryFor(all, ({ item }) => prepare(item)),
      answer: (decoded) =>
        (decoded as Array<Args>).map((args, index) =>
          all[index % all.length]!.item.inputs.map(({ name }) => plain(args[name!], hasChecksums ? String : lowerCase))
        )
    })
    const logs = all.map(({ item, values }) => {
      const event = Abi.event(item)
      return () => getOrThrow(event.encode(values() as never)) as Log
    })
    return {
      input: () => parsed(inTurn(count, logs)),
      entries: {
        us: decoding((item) => {
          const event = Abi.event(item)
          const show = hasChecksums ? withChecksums(item) : identity
          return (log) => show(getOrThrow(event.decode(log)) as Args)
        }),
        viem: decoding((item) => (log) => viem.decodeEventLog({ abi: [item], ...log }).args),
        ethers: decoding((item) => {
          const [theirs, fragment] = [interfaceOf(item), ethers.EventFragment.from(item)]
          return (log) => theirs.decodeEventLog(fragment, log.data, log.topics)
        }),
        ox: decoding((item) => {
          const prepared = AbiEvent.from(item)
          return (log) => AbiEvent.decode(prepared, log, { checksumAddress: hasChecksums })
        })
      }
    }
  })

const parseBlock = row({ name: "parse a block of 200 transactions", target: 2 }, () => {
  type Fields = Partial<Record<"hash" | "from" | "value" | "maxFeePerGas" | "nonce", unknown>>
  const essentials = each((transactions: ReadonlyArray<unknown>) =>
    (transactions as ReadonlyArray<Fields>).map(({ hash, from, value, maxFeePerGas, nonce }) => [
      hash,
      String(from).toLowerCase(),
      value,
      maxFeePerGas ?? undefined,
      Number(nonce)
    ])
  )
  const decode = Schema.decodeUnknownSync(RpcSchema.Block)
  const network = ethers.Network.from(1)
  const provider = new ethers.JsonRpcProvider(undefined, network, { staticNetwork: network })
  const block = (number: number) => ({
    ...header(number),
    transactions: times(200, (index) => transaction(number, index))
  })
  return {
    input: () => parsed(times(8, block)) as Array<never>,
    entries: {
      us: entry(
        each((json: never) => decode(json).transactions),
        essentials
      ),
      viem: entry(
        each((json: never) => viem.formatBlock(json).transactions),
        essentials
      ),
      ethers: entry(
        each((json: never) => provider._wrapBlock(json, network).prefetchedTransactions),
        essentials
      ),
      ox: entry(
        each((json: never): ReadonlyArray<unknown> => (Block.fromRpc(json) as Block.Block).transactions),
        essentials
      )
    }
  }
})

export const codecRows: ReadonlyArray<Row> = [
  encodeCalls("encode a transfer and other short calls", 6, shapes.calls, 2000),
  encodeCalls("encode 100 Multicall3 calls", 1.5, shapes.multicalls, 21),
  decodeMulticall,
  decodeLogs("decode 10,000 Transfer logs", 20, shapes.transfers, { count: 10_000 }),
  decodeLogs("the same, with checksummed addresses", 5, shapes.transfers, { count: 10_000, hasChecksums: true }),
  decodeLogs("decode logs with signed integers, strings and tuples", 12, shapes.otherEvents, { count: 3000 }),
  parseBlock
]
