// test/install/programs/pay.ts on viem, which has nothing like its key and its Journal.
import { type Address, createWalletClient, erc20Abi, type Hex, http, publicActions, webSocket } from "viem"
import { privateKeyToAccount } from "viem/accounts"

const url = process.env.ETH_RPC_URL!
const [address, to] = [process.env.TOKEN, process.env.TO] as [Address, Address]
const client = createWalletClient({
  account: privateKeyToAccount(process.env.ETH_PRIVATE_KEY as Hex),
  transport: url.startsWith("ws") ? webSocket(url) : http(url),
  pollingInterval: 20
}).extend(publicActions)
const token = { address, abi: erc20Abi }

const seen = new Promise<Hex | null>((resolve) => {
  const stop = client.watchContractEvent({
    ...token,
    eventName: "Transfer",
    args: { to },
    fromBlock: 0n,
    onLogs: ([log]) => {
      stop()
      resolve(log!.transactionHash)
    }
  })
})
const paid = client
  .writeContract({ ...token, functionName: "transfer", args: [to, 5n], chain: null })
  .then((hash) => client.waitForTransactionReceipt({ hash }))

Promise.all([seen, paid]).then(([hash, receipt]) => console.log(`Paid in ${receipt.transactionHash}, seen in ${hash}`))
