import { SqlClient } from "@effect/sql/SqlClient"
import { LibsqlClient } from "@effect/sql-libsql"
import { expect, it } from "@effect/vitest"
import { Effect, Layer, Option, Redacted } from "effect"
import { Account, Checkpoints, Contract, Eth, Provider, send, Units, withParam } from "effect-web3"
import { Devnet } from "effect-web3/devnet"
import { SqlCheckpoints, SqlJournal } from "effect-web3/sql"
import { HDNodeWallet } from "ethers"
import { sqliteUrl } from "~test/databases"
import { compile } from "~test/solidity"
import { eventually } from "../../../packages/provider/test/support/ledger.js"
import { addressOf, createTables, credit, sweep } from "../src/deposits.js"

const { Payer } = compile<"Payer">(new URL("../../../packages/provider/test/support/Payer.sol", import.meta.url))
const phrase = `${"abandon ".repeat(11)}about`
const xpub = HDNodeWallet.fromPhrase(phrase, "", "m/44'/60'/0'").neuter().extendedKey
const treasury = `0x${"77".repeat(20)}` as const
const ether = Units.ether("1")

it.scopedLive("credits deposits after their confirmations, also from a contract, and sweeps them", () =>
  Effect.gen(function* () {
    const devnet = yield* Devnet.make()
    const database = LibsqlClient.layer({ url: yield* sqliteUrl })
    yield* Effect.gen(function* () {
      const sql = yield* SqlClient
      const credited = (upTo: bigint) =>
        Effect.zipRight(
          eventually(Effect.map(Checkpoints.nextBlock("deposits"), Option.contains(upTo + 1n))),
          sql`SELECT customer, amount FROM deposits ORDER BY block`.values
        )
      const { address } = yield* Contract.deploy({ abi: [], bytecode: Payer.bytecode }, [])
      const payer = Contract.make(["function forward(address to) payable"], address)
      yield* createTables
      const first = yield* addressOf(xpub, 1)
      yield* Effect.forkScoped(credit(2, 0n))
      yield* send({ to: first, value: ether })
      const second = yield* addressOf(xpub, 2)
      yield* withParam(payer.write.forward(second), { value: 2n * ether })
      yield* send({ to: first, value: 4n * ether })
      expect(yield* credited(2n)).toEqual([[1, `${ether}`]])
      yield* devnet.mine(2)
      expect((yield* credited(4n)).slice(1)).toEqual([
        [2, `${2n * ether}`],
        [1, `${4n * ether}`]
      ])

      const other = `${"test ".repeat(11)}junk`
      const otherXpub = HDNodeWallet.fromPhrase(other, "", "m/44'/60'/0'").neuter().extendedKey
      expect(yield* Effect.flip(addressOf(otherXpub, 1))).toMatchObject({ _tag: "WrongKeys" })
      expect(yield* Effect.flip(sweep(Redacted.make(other), treasury))).toMatchObject({ _tag: "WrongKeys" })
      expect(yield* addressOf(xpub, 1)).toBe(first)
      yield* Effect.replicateEffect(sweep(Redacted.make(phrase), treasury), 2)
      expect(yield* Effect.forEach([first, second], (one) => Eth.getBalance(one))).toEqual([0n, 0n])
      expect(7n * ether - (yield* Eth.getBalance(treasury))).toBeLessThan(Units.ether("0.001"))
      expect([yield* Eth.getTransactionCount(first), (yield* sql`SELECT * FROM swept`).length]).toEqual([1, 3])
    }).pipe(
      Effect.scoped,
      Effect.provide([
        Layer.provideMerge(Layer.merge(SqlCheckpoints.layer, SqlJournal.layer), database),
        Provider.layer({ url: devnet.url, pollInterval: 20 }),
        Account.layerPrivateKey(devnet.accounts[0].privateKey)
      ])
    )
  })
)
