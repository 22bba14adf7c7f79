import type { Server } from "node:http"
import type { AddressInfo, Socket } from "node:net"
import { Effect, type Scope } from "effect"
import { DevnetError } from "../DevnetError.js"
import type { FaultProxy } from "./proxyModel.js"

export interface Listener extends Pick<FaultProxy, "cutAll" | "refuse"> {
  readonly port: number
}

const bind = (server: Server, port: number): Effect.Effect<number, DevnetError> =>
  Effect.async<number, DevnetError>((resume) => {
    const fail = ({ message }: Error) =>
      resume(new DevnetError({ reason: "StartFailed", message: `The proxy could not listen: ${message}` }))
    server.once("error", fail).listen(port, "127.0.0.1", () => {
      server.off("error", fail)
      resume(Effect.succeed((server.address() as AddressInfo).port))
    })
  })

/** Holds a loopback port until the scope closes. `onCut` runs whenever all connections have been cut. */
export const listen = (server: Server, onCut: () => void): Effect.Effect<Listener, DevnetError, Scope.Scope> =>
  Effect.gen(function* () {
    const connections = new Set<Socket>()
    server.on("connection", (connection) => {
      connections.add(connection)
      connection.once("close", () => connections.delete(connection))
    })

    const cutAll = Effect.sync(() => {
      for (const connection of connections) connection.destroy()
      onCut()
    })
    const close = Effect.zipRight(
      Effect.sync(() => server.close()),
      cutAll
    )

    let refusals = 0
    // The last refusal is never lifted, so one that outlives the proxy cannot reopen the port.
    const startRefusing = Effect.suspend(() => (refusals++ === 0 ? close : Effect.void))
    const port = yield* Effect.acquireRelease(bind(server, 0), () => startRefusing)
    const stopRefusing = Effect.suspend(() => (--refusals === 0 ? Effect.orDie(bind(server, port)) : Effect.void))

    return {
      port,
      cutAll,
      refuse: Effect.acquireRelease(
        Effect.map(Effect.zipRight(startRefusing, Effect.once(stopRefusing)), (remove) => ({ remove })),
        (handle) => handle.remove
      )
    }
  })
