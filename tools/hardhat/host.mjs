// Serves Hardhat chains on loopback for the process that forked this one, and ends with it. A chain has the provider and
// the server of `hardhat node`. That command takes seconds to start, and a test needs a chain of its own.
import { fileURLToPath } from "node:url"
import { resolveConfig } from "hardhat/internal/core/config/config-resolution.js"
import { createProvider } from "hardhat/internal/core/providers/construction.js"
import { normalizeHardhatNetworkAccountsConfig } from "hardhat/internal/core/providers/util.js"
import { JsonRpcServer } from "hardhat/internal/hardhat-network/jsonrpc/server.js"

const chains = new Map()

const start = async (hardhat) => {
  const config = resolveConfig(fileURLToPath(import.meta.url), { networks: { hardhat } })
  const provider = await createProvider(config, "hardhat")
  const server = new JsonRpcServer({ hostname: "127.0.0.1", port: 0, provider })
  const { port } = await server.listen()
  chains.set(port, { provider, server })
  const keys = normalizeHardhatNetworkAccountsConfig(config.networks.hardhat.accounts)
  const addresses = await provider.send("eth_accounts")
  return { port, accounts: addresses.map((address, at) => ({ address, privateKey: keys[at].privateKey })) }
}

const stop = async (port) => {
  const { provider, server } = chains.get(port)
  chains.delete(port)
  await provider.send("evm_setIntervalMining", [0])
  // It would wait for the clients to hang up.
  server.close().catch(() => undefined)
}

process.on("message", ({ id, command, argument }) =>
  ({ start, stop })[command](argument).then(
    (result) => process.send({ id, result }),
    (error) => process.send({ id, error: String(error) })
  )
)
process.on("disconnect", () => process.exit())
