/** In milliseconds, on all of the process's threads, so garbage collection counts. */
export const cpuOf = async <A>(run: () => A | Promise<A>): Promise<{ readonly cpu: number; readonly output: A }> => {
  // Making the input left work for the collector, which is not the contestant's.
  for (let pass = 0; pass < 2; pass++) globalThis.gc!({ type: "minor" })
  const before = process.cpuUsage()
  const output = await run()
  const { user, system } = process.cpuUsage(before)
  return { cpu: (user + system) / 1000, output }
}
