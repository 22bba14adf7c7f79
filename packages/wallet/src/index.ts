export * as Permit from "./Permit.js"
export * as Siwe from "./Siwe.js"
export * from "./SiweError.js"
export * from "./simulate.js"
