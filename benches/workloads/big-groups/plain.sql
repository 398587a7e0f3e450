select distinct id from 'offer.csv' where supplier in (select id from 'supplier.csv' where rating > 0)
