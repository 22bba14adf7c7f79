export * as Deploy from "./Deploy.js"
export * as Deployments from "./Deployments.js"
export * from "./Errors.js"
