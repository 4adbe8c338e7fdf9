WITH sales AS (
  SELECT to_date(ordered_at) AS day, sku, sum(quantity) AS sold
  FROM silver.order_lines
  GROUP BY 1, 2
)
SELECT *
FROM (SELECT day, row_number() OVER (PARTITION BY day ORDER BY sold DESC, sku) AS place, sku, sold FROM sales)
WHERE place <= 2
