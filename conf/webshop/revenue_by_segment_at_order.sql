SELECT to_date(l.ordered_at) AS day,
       coalesce(c.segment, 'unknown') AS segment,
       sum(l.quantity * l.price) AS revenue
FROM silver.order_lines l
LEFT JOIN silver.customers c
  ON c.customer_id = l.customer_id
 AND l.ordered_at >= c._valid_from
 AND (l.ordered_at < c._valid_to OR c._valid_to IS NULL)
GROUP BY 1, 2
