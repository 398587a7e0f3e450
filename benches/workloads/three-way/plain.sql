select distinct o.id, n.region
from 'orders.csv' o, 'customer.csv' c, 'nation.csv' n
where o.customer = c.id and c.nation = n.id
