with s as (select id from 'supplier.csv' group by id having min(rating) > 0)
select id from 'offer.csv' group by id having bool_and(supplier in (from s))
