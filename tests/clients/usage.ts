// The test adds the examples below this. Each @ts-expect-error fails if the types would let that mistake pass.
import type { components, webhooks } from "./api";

type Schemas = components["schemas"];
type Callback = webhooks["job_finished"]["post"]["requestBody"]["content"]["application/json"];

function unitsToBuy(result: Schemas["Result"]): number {
  const orders: Schemas["Order"][] = result.orders;
  return orders.filter((order) => order.action === "buy").reduce((sum, order) => sum + order.quantity, 0);
}

function suppliers(result: Schemas["Result"]): string[] {
  // @ts-expect-error: only one model has this table
  result.plan.purchases;
  return result.model === "lot_sizing" ? (result.plan.purchases ?? []).map((row) => row.supplier) : [];
}

function profit({ data }: Callback): number | undefined {
  return data.model === "hybrid_inventory" ? data.summary?.objectives.profit : undefined;
}

// @ts-expect-error: that option belongs to another method
const mistaken: Schemas["LotSizingRequest"]["method"] = { name: "alpha_sweep", aggregator: "min" };

