import { ponder } from "ponder:registry"
import { balances, transfers } from "ponder:schema"

ponder.on("Token:Transfer", async ({ context: { db }, event }) => {
  const { from, to, value } = event.args
  const credit = (holder: `0x${string}`, amount: bigint) =>
    db
      .insert(balances)
      .values({ holder, balance: amount })
      .onConflictDoUpdate(({ balance }) => ({ balance: balance + amount }))
  await credit(from, -value)
  await credit(to, value)
  await db
    .insert(transfers)
    .values({ id: event.id, sender: from, recipient: to, amount: value, time: event.block.timestamp })
})
