export type MetricLabel = [key: string, value: string]

export const make = (key: string, value: string): MetricLabel => [key, value]
