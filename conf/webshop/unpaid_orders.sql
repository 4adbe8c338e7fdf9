WITH totals AS (
  SELECT order_id, sum(quantity * price) AS total FROM silver.order_lines GROUP BY order_id
), balances AS (
  SELECT order_id,
         total - coalesce((SELECT sum(amount) FROM silver.payments p WHERE p.order_id = t.order_id), 0) AS due
  FROM totals t
)
SELECT * FROM balances WHERE due > 0
