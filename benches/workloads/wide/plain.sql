select distinct id from 'event.csv' where kind = 'sale' and amount > 100
