export * as Abi from "./Abi.js"
export * from "./AbiError.js"
