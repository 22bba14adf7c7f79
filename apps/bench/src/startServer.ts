import { fork } from "node:child_process"
import { once } from "node:events"
import type { Endpoints } from "./server.js"

export const startServer = async (): Promise<Endpoints & { readonly stop: () => void }> => {
  const child = fork(new URL("server.ts", import.meta.url))
  const [endpoints] = await once(child, "message")
  return { ...endpoints, stop: () => child.disconnect() }
}
