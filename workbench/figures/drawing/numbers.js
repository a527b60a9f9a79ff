// Small sums, and numbers as text.

export const clamp = (value, low, high) => Math.min(Math.max(value, low), high)
export const sum = (items, of) => items.reduce((total, item) => total + of(item), 0)
export const largest = (items, of) => items.reduce((most, item) => Math.max(most, of(item) || 0), 0)

export function rowsWhere(count, condition) {
  const rows = []
  for (let row = 0; row < count; row++) if (condition(row)) rows.push(row)
  return rows
}

export function grouped(items, keyOf) {
  const groups = new Map()
  for (const item of items) {
    const key = keyOf(item)
    groups.get(key)?.push(item) ?? groups.set(key, [item])
  }
  return groups
}

export function quantile(values, share) {
  const sorted = Float64Array.from(values).sort()
  return sorted[Math.round(share * (sorted.length - 1))]
}

export function fixed(value, decimals) {
  const [whole, fraction] = Math.abs(value).toFixed(decimals).split(".")
  const digits = whole.replace(/\B(?=(\d{3})+$)/g, ",") + (fraction ? `.${fraction}` : "")
  return (value < 0 && /[1-9]/.test(digits) ? "−" : "") + digits
}

// Enough decimals to tell apart values that differ by a fair part of `span`.
export const decimalsFor = span => clamp(2 - Math.floor(Math.log10(span || 1)), 0, 6)
export const power = mw => fixed(mw, Math.abs(mw) < 9.95 && Math.abs(mw) >= 0.05 ? 1 : 0)
export const signed = text => (/^[^−].*[1-9]|^[1-9]/.test(text) ? "+" : "") + text
