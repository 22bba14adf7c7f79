// The EntryPoints, SimpleAccount and Safe as their makers publish them, and viem's accounts for them.
import { readFileSync } from "node:fs"
import { Effect } from "effect"
import { Contract, call, send } from "effect-web3"
import {
  concat,
  createPublicClient,
  encodeFunctionData,
  encodePacked,
  hashMessage,
  hashTypedData,
  http,
  type LocalAccount,
  zeroAddress
} from "viem"
import {
  entryPoint07Abi,
  entryPoint07Address,
  entryPoint08Abi,
  entryPoint08Address,
  getUserOperationHash,
  getUserOperationTypedData,
  toPackedUserOperation,
  toSmartAccount
} from "viem/account-abstraction"
import { foundry } from "viem/chains"

const artifact = (path: string): { abi: any; bytecode: `0x${string}` } =>
  JSON.parse(readFileSync(new URL(`../../tools/wallets/node_modules/${path}.json`, import.meta.url), "utf8"))

export type Version = "0.7" | "0.8"

export const ofVersion = (version: Version, name: string) =>
  artifact(`account-abstraction-${version}/artifacts/${name}`)
const ofModule = (name: string) => artifact(`@safe-global/safe-4337/build/artifacts/contracts/${name}.sol/${name}`)
const ofSafe = (path: string) => artifact(`@safe-global/safe-contracts/build/artifacts/contracts/${path}`)

const Safe = ofSafe("Safe.sol/Safe")
const SafeFactory = ofSafe("proxies/SafeProxyFactory.sol/SafeProxyFactory")
const MultiSend = ofSafe("libraries/MultiSendCallOnly.sol/MultiSendCallOnly")

export const entryPoints = {
  "0.7": { abi: entryPoint07Abi, address: entryPoint07Address, version: "0.7" },
  "0.8": { abi: entryPoint08Abi, address: entryPoint08Address, version: "0.8" }
} as const

const salts = {
  "0.7": "0x90d8084deab30c2a37c45e8d47f49f2f7965183cb6990a98943ef94940681de3",
  "0.8": "0x0a59dbff790c23c976a548690c27297883cc66b4c67024f9117b0238995e35e9"
} as const

export const deploy = (contract: { abi: any; bytecode: `0x${string}` }, ...args: Array<unknown>) =>
  Effect.map(Contract.deploy(contract, args as never), ({ address }) => address)

export const deployAll = Effect.gen(function* () {
  for (const version of ["0.7", "0.8"] as const) {
    const data = concat([salts[version], ofVersion(version, "EntryPoint").bytecode])
    yield* send({ to: "0x4e59b44847b379578588920ca78fbf26c0b4956c", data })
  }
  return {
    "0.7": yield* deploy(ofVersion("0.7", "SimpleAccountFactory"), entryPoint07Address),
    "0.8": yield* deploy(ofVersion("0.8", "SimpleAccountFactory"), entryPoint08Address),
    singleton: yield* deploy(Safe),
    multiSend: yield* deploy(MultiSend),
    proxyFactory: yield* deploy(SafeFactory),
    module: yield* deploy(ofModule("Safe4337Module"), entryPoint07Address),
    moduleSetup: yield* deploy(ofModule("SafeModuleSetup"))
  }
})

export type Deployed = Effect.Effect.Success<typeof deployAll>

const stub = `0x${"ff".repeat(15)}f0${"00".repeat(16)}7a${"aa".repeat(31)}1c` as const

const clientAt = (url: string) => createPublicClient({ chain: foundry, transport: http(url) })

const encode = ({ abi }: { abi: any }, functionName: string, ...args: Array<unknown>) =>
  encodeFunctionData({ abi, functionName, args })

export const simpleAccount = (url: string, deployed: Deployed, version: Version, owner: LocalAccount) => {
  const client = clientAt(url)
  const [Factory, Simple] = [ofVersion(version, "SimpleAccountFactory"), ofVersion(version, "SimpleAccount")]
  const entryPointAddress = entryPoints[version].address
  return toSmartAccount({
    client,
    entryPoint: entryPoints[version],
    getAddress: () =>
      client.readContract({
        address: deployed[version],
        abi: Factory.abi,
        functionName: "getAddress",
        args: [owner.address, 0n]
      }) as any,
    getFactoryArgs: async () => ({
      factory: deployed[version],
      factoryData: encode(Factory, "createAccount", owner.address, 0n)
    }),
    encodeCalls: async (calls) => {
      if (calls.length === 1) return encode(Simple, "execute", calls[0]!.to, calls[0]!.value, calls[0]!.data)
      return version === "0.8"
        ? encode(
            Simple,
            "executeBatch",
            calls.map(({ to, value, data }) => ({ target: to, value, data }))
          )
        : encode(
            Simple,
            "executeBatch",
            ...(["to", "value", "data"] as const).map((name) => calls.map((call) => call[name]))
          )
    },
    getStubSignature: async () => stub,
    signMessage: (parameters) => owner.signMessage(parameters),
    signTypedData: (typedData) => owner.signTypedData(typedData as any),
    signUserOperation: ({ chainId = foundry.id, ...userOperation }: any) =>
      version === "0.8"
        ? owner.signTypedData(getUserOperationTypedData({ chainId, entryPointAddress, userOperation }))
        : owner.signMessage({
            message: {
              raw: getUserOperationHash({ chainId, entryPointAddress, entryPointVersion: version, userOperation })
            }
          })
  })
}

const safeOp =
  "address safe,uint256 nonce,bytes initCode,bytes callData,uint128 verificationGasLimit,uint128 callGasLimit,uint256 preVerificationGas,uint128 maxPriorityFeePerGas,uint128 maxFeePerGas,bytes paymasterAndData,uint48 validAfter,uint48 validUntil,address entryPoint"
    .split(",")
    .map((field) => ({ type: field.split(" ")[0]!, name: field.split(" ")[1]! }))

/** A Safe with one owner and the 4337 module, whose `executeUserOp` hides the reasons of reverts. */
export const safeAccount = async (url: string, deployed: Deployed, owner: LocalAccount) => {
  const client = clientAt(url)
  const { module, moduleSetup, proxyFactory, singleton, multiSend } = deployed
  const enable = encode(ofModule("SafeModuleSetup"), "enableModules", [module])
  const setup = encode(Safe, "setup", [owner.address], 1n, moduleSetup, enable, module, zeroAddress, 0n, zeroAddress)
  const factoryData = encode(SafeFactory, "createProxyWithNonce", singleton, setup, 0n)
  const address = `0x${(await client.call({ to: proxyFactory, data: factoryData })).data!.slice(26)}` as const
  const always = (signature: `0x${string}`) => encodePacked(["uint48", "uint48", "bytes"], [0, 0, signature])
  const signHash = (message: `0x${string}`) =>
    owner.signTypedData({
      domain: { chainId: foundry.id, verifyingContract: address },
      types: { SafeMessage: [{ name: "message", type: "bytes" }] },
      primaryType: "SafeMessage",
      message: { message }
    })
  return toSmartAccount({
    client,
    entryPoint: entryPoints["0.7"],
    getAddress: async () => address,
    getFactoryArgs: async () => ({ factory: proxyFactory, factoryData }),
    encodeCalls: async (calls) => {
      const execute = (...args: Array<unknown>) => encode(ofModule("Safe4337Module"), "executeUserOp", ...args)
      if (calls.length === 1) return execute(calls[0]!.to, calls[0]!.value, calls[0]!.data, 0)
      const packed = calls.map(({ to, value = 0n, data = "0x" }) =>
        encodePacked(
          ["uint8", "address", "uint256", "uint256", "bytes"],
          [0, to, value, BigInt(data.length / 2 - 1), data]
        )
      )
      return execute(multiSend, 0n, encode(MultiSend, "multiSend", concat(packed)), 1)
    },
    getStubSignature: async () => always(stub),
    signMessage: ({ message }) => signHash(hashMessage(message)),
    signTypedData: (typedData) => signHash(hashTypedData(typedData as any)),
    signUserOperation: async ({ chainId, ...operation }: any) => {
      const { initCode, paymasterAndData } = toPackedUserOperation(operation)
      const message = {
        ...operation,
        safe: address,
        initCode,
        paymasterAndData,
        validAfter: 0,
        validUntil: 0,
        entryPoint: entryPoint07Address
      }
      const domain = { chainId, verifyingContract: module }
      return always(await owner.signTypedData({ domain, types: { SafeOp: safeOp }, primaryType: "SafeOp", message }))
    }
  })
}

/** What an account has at the EntryPoints, where the unused part of its gas money goes. */
export const depositOf = (address: `0x${string}`) =>
  Effect.reduce(Object.values(entryPoints), 0n, (sum, entryPoint) =>
    Effect.map(
      call({ to: entryPoint.address, data: encode(entryPoint, "balanceOf", address) }),
      (result) => sum + BigInt(result)
    )
  )
