-- An order whose customer has not arrived yet counts as unknown until then.
SELECT coalesce(c.segment, 'unknown') AS segment, sum(l.quantity * l.price) AS revenue
FROM silver.order_lines l
LEFT JOIN silver.customers c ON c.customer_id = l.customer_id AND c._is_current
GROUP BY 1
