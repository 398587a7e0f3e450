select channel, region, sum(price * (1 - discount)) from 'sale.csv'
where shipped < date '2024-09-01' group by channel, region
