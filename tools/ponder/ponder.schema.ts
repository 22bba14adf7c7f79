import { onchainTable } from "ponder"

export const balances = onchainTable("balances", (t) => ({
  holder: t.hex().primaryKey(),
  balance: t.bigint().notNull()
}))

export const transfers = onchainTable("transfers", (t) => ({
  id: t.text().primaryKey(),
  sender: t.hex().notNull(),
  recipient: t.hex().notNull(),
  amount: t.bigint().notNull(),
  time: t.bigint().notNull()
}))
