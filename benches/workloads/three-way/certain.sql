with n as (select id, min(region) as region from 'nation.csv' group by id having min(region) = max(region)),
     c as (select c.id, min(region) as region from 'customer.csv' c left join n on c.nation = n.id
           group by c.id having count(region) = count(*) and min(region) = max(region))
select o.id, min(region) from 'orders.csv' o left join c on o.customer = c.id
group by o.id having count(region) = count(*) and min(region) = max(region)
