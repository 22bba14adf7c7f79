import { once } from "node:events"
import { type AddressInfo, connect, createServer, type Socket } from "node:net"
import { Effect } from "effect"

/** Stands before the tests' shared PostgreSQL, and can act out a restart: it cuts all connections, and the next three. */
export const relayTo = (databaseUrl: string) =>
  Effect.gen(function* () {
    const target = new URL(databaseUrl)
    const sockets = new Set<Socket>()
    let [restarts, refusals] = [0, 0]
    let trigger: string | undefined
    const cutAll = () => {
      for (const socket of sockets) socket.destroy()
    }
    const restart = () => {
      restarts++
      refusals = 3
      cutAll()
    }
    const server = createServer((client) => {
      if (refusals-- > 0) return void client.destroy()
      const database = connect(Number(target.port), target.hostname)
      let isLast = false
      // A client that has prepared a statement sends only its name from then on.
      const prepared = new Map<string, string>()
      for (const socket of [client, database]) {
        sockets.add(socket.on("error", () => {}))
        socket.on("close", () => sockets.delete(socket) && [client, database].map((end) => end.destroy()))
      }
      client.on("data", (chunk) => {
        const text = chunk.toString("latin1")
        for (const [, name, sql] of text.matchAll(/P\0\0..([^\0]+)\0([^\0]+)\0/gs)) prepared.set(`\0${name}\0`, sql!)
        const named = [...prepared].flatMap(([name, sql]) => (text.includes(name) ? [sql] : []))
        if (trigger && [text, ...named].join().includes(trigger)) [isLast, trigger] = [true, undefined]
        database.write(chunk)
      })
      database.on("data", (chunk) => (isLast ? restart() : client.write(chunk)))
    })
    yield* Effect.acquireRelease(
      Effect.promise(() => once(server.listen(0, "127.0.0.1"), "listening")),
      () => Effect.sync(() => server.close() && cutAll())
    )
    return {
      url: Object.assign(new URL(target), { port: (server.address() as AddressInfo).port }).href,
      restart,
      /** Once the database has carried out a statement with this text, and before its answer passes. */
      restartAfter: (text: string) => {
        trigger = text
      },
      restarts: () => restarts
    }
  })
