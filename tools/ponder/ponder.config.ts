import { createConfig } from "ponder"
import { erc20Abi } from "viem"

export default createConfig({
  chains: { local: { id: 31337, rpc: process.env.ETH_RPC_URL } },
  contracts: { Token: { chain: "local", abi: erc20Abi, address: process.env.TOKEN as `0x${string}`, startBlock: 0 } }
})
