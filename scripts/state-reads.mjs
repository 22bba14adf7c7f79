// `withParam({ block })` is for a user's reads. The library's own must say which state they mean.

const blockArgument = {
  call: 1,
  createAccessList: 1,
  estimateGas: 1,
  getBalance: 1,
  getCode: 1,
  getProof: 2,
  getStorageAt: 2,
  getStorageValues: 1,
  getTransactionCount: 1,
  simulateV1: 1
}

const stateRead = new RegExp(
  `(AmbientBlock\\.ignore\\(\\s*)?\\bEth\\.(${Object.keys(blockArgument).join("|")})\\b`,
  "g"
)

/** The commas between the arguments of the call that the code starts with. */
const commasIn = (code) => {
  let depth = 0
  let commas = 0
  for (const character of code) {
    if ("([{".includes(character)) depth++
    else if (")]}".includes(character)) depth--
    else if (character === "," && depth === 1) commas++
    if (depth <= 0) break
  }
  return commas
}

/** The reads of state in this code that would take the ambient block unawares. */
export const readsWithoutBlock = (code) =>
  [...code.matchAll(stateRead)]
    .filter((found) => !found[1] && commasIn(code.slice(found.index + found[0].length)) < blockArgument[found[2]])
    .map(([name]) => name)
