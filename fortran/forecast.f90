!> Forecast each cell from its area's past and the other areas' present, one period at a time.
!>
!> Each area has a Kalman filter on its log rate, updated as in West, Harrison and Migon (1985).
!> docs/monitors.md defines the method, and src/offtrend/kernels/forecast.py is its twin.
module offtrend_forecast
   use, intrinsic :: iso_fortran_env, only: real64
   implicit none(type, external)
   private
   public :: forecast_cells

   !> A count further out than this many SDs teaches the filter less and less.
   real(real64), parameter :: outlying = 3
   !> A level is taken to have changed once the fading sum of residuals passes `changed`.
   real(real64), parameter :: fading = 0.9_real64, changed = 16
   !> The weights of the trend's prior, in cases, and of an area's dispersion's, in periods.
   real(real64), parameter :: trend_prior = 2, dispersion_prior = 10
   real(real64), parameter :: small = 1e-12_real64

contains

   !> Arrays by cell are areas by periods. A count lies from `least` to `most`, which are negative
   !> if it is missing. `learn` is 1 where it may teach. The first state is the level.
   !> `noise` is the relative variance of the exposure, where a count is still incomplete.
   !> `cells` gets the mean, variance, degrees of freedom, and the mean at a trend of 1.
   pure subroutine forecast_cells(least, most, offset, learn, noise, covariates, design, decay, &
                                  steps, initial, cells, log_likelihood)
      real(real64), contiguous, intent(in), dimension(:, :) :: least, most, offset, learn, noise
      real(real64), contiguous, intent(in) :: covariates(:, :, :), design(:, :), decay(:, :)
      real(real64), contiguous, intent(in) :: steps(:, :), initial(:)
      real(real64), intent(out) :: cells(:, :, :), log_likelihood(:)
      real(real64), allocatable :: state(:, :), covariance(:, :, :), spread(:, :), traces(:, :, :)
      real(real64), allocatable :: surprise(:, :), sums(:, :)
      real(real64), allocatable, dimension(:) :: own, doubt, count, dispersion, weight, run, others
      real(real64) :: effects(size(covariates, 1)), pooled(5), line(2), before, total(2), memory
      real(real64) :: uncertainty(size(effects), size(effects)), previous(size(effects))
      integer :: n, m, area, period, one

      n = size(least, 1)
      m = size(initial)
      allocate (state(m, n), covariance(m, m, n), spread(m, n), traces(m, size(effects), n), &
                surprise(size(effects), n), sums(3, n), own(n), doubt(n), count(n), dispersion(n), &
                weight(n), run(n), others(n), source=0.0_real64)
      effects = 0
      uncertainty = 0
      do one = 1, size(effects)
         uncertainty(one, one) = 1
      end do
      do one = 1, m
         covariance(one, one, :) = initial(one)
      end do
      pooled = 0
      before = 1
      do period = 1, size(least, 2)
         line = dispersion_line(pooled)
         do area = 1, n
            call predict(state(:, area), covariance(:, :, area), traces(:, :, area), &
                         decay(:, period), steps(:, period))
            spread(:, area) = matmul(covariance(:, :, area), design(:, period))
            surprise(:, area) = covariates(:, area, period) - &
                                matmul(design(:, period), traces(:, :, area))
            doubt(area) = max(dot_product(design(:, period), spread(:, area)), small)
            own(area) = exp(min(max(offset(area, period) + dot_product(effects, surprise(:, area)) &
                                    + dot_product(design(:, period), state(:, area)), &
                                    -40.0_real64), 40.0_real64))
            count(area) = completed(least(area, period), most(area, period), own(area)*before)
            dispersion(area) = own_dispersion(sums(:, area), line, own(area)*before)
            weight(area) = merge(1, 0, count(area) >= 0)/ &
                           (dispersion(area) + (doubt(area) + noise(area, period))*own(area)*before)
         end do
         if (n > 1) call find_trend(count, own, weight, before, total)

         log_likelihood(period) = 0
         previous = effects
         others = 0
         do area = 1, n
            associate (mean => cells(area, period, 1), variance => cells(area, period, 2))
               mean = own(area)
               if (n > 1) then
                  others(area) = 1/max(total(1) - weight(area)*count(area), trend_prior)
                  mean = mean/others(area)/max(total(2) - weight(area)*own(area), small)
               end if
               mean = max(mean, small)
               others(area) = others(area) + &
                              dot_product(surprise(:, area), matmul(uncertainty, surprise(:, area)))
               dispersion(area) = own_dispersion(sums(:, area), line, mean)
               variance = mean*(dispersion(area) + &
                                mean*(doubt(area) + others(area) + noise(area, period)))
               ! Only the dispersion's part of the variance is in doubt.
               cells(area, period, 3) = freedom(sums(:, area), pooled, line)* &
                                        min(variance/(mean*dispersion(area)), 3.0_real64)**2
            end associate
         end do
         cells(:, period, 4) = own

         ! Early residuals are of poor forecasts, so the recent part of any history counts most.
         memory = period/(period + 1.0_real64)
         pooled = memory*pooled
         do area = 1, n
            sums(:, area) = memory*sums(:, area)
            if (count(area) < 0 .or. learn(area, period) <= 0) cycle
            associate (mean => cells(area, period, 1), variance => cells(area, period, 2))
               if (least(area, period) >= most(area, period)) then
                  log_likelihood(period) = log_likelihood(period) + &
                                           log_chance(count(area), mean, variance)
                  call learn_dispersion(count(area), mean, variance, dispersion(area), &
                                        sums(:, area), pooled)
               end if
               call update(count(area), mean, variance, &
                           dispersion(area) + noise(area, period)*mean, doubt(area), &
                           spread(:, area), surprise(:, area), previous, run(area), &
                           state(:, area), covariance(:, :, area), traces(:, :, area), effects, &
                           uncertainty)
            end associate
         end do
         if (n > 1) before = (before + total(1)/total(2))/2
      end do
   end subroutine forecast_cells

   !> `traces` are the states that the covariates would have left, had they been the counts.
   pure subroutine predict(state, covariance, traces, decay, steps)
      real(real64), contiguous, intent(inout) :: state(:), covariance(:, :), traces(:, :)
      real(real64), contiguous, intent(in) :: decay(:), steps(:)
      integer :: one

      state = decay*state
      do one = 1, size(state)
         covariance(:, one) = decay(one)*decay*covariance(:, one)
         covariance(one, one) = covariance(one, one) + steps(one)
         traces(one, :) = decay(one)*traces(one, :)
      end do
   end subroutine predict

   !> A range's Poisson mean. A wide one is taken at its middle.
   pure real(real64) function completed(least, most, mean)
      real(real64), intent(in) :: least, most, mean
      real(real64) :: log_mass(0:50)
      integer :: step, width

      completed = (least + most)/2
      if (.not. (most > least .and. most - least <= 50)) return
      width = min(max(int(most - least), 0), 50)
      log_mass(0) = 0
      do step = 1, width
         log_mass(step) = log_mass(step - 1) + log(mean/(least + step))
      end do
      log_mass(:width) = exp(log_mass(:width) - maxval(log_mass(:width)))
      completed = least + sum([(step*log_mass(step), step=0, width)])/sum(log_mass(:width))
   end function completed

   !> The trend is `total(1)/total(2)`: weighted counts over weighted forecasts, with Huber's
   !> weights. `weight` comes as each area's precision for each case, and leaves with those too.
   pure subroutine find_trend(count, own, weight, before, total)
      real(real64), intent(in) :: count(:), own(:), before
      real(real64), intent(inout) :: weight(:)
      real(real64), intent(out) :: total(2)
      real(real64), allocatable :: plain(:), mean(:)
      integer :: pass

      allocate (plain, mean, source=weight)
      do pass = 0, 8
         if (pass > 0) then
            mean = own*total(1)/total(2)
            weight = plain*min(1.0_real64, (2*sqrt(mean/max(plain, small)) + 1.5_real64)/ &
                               max(abs(count - mean), small))
         end if
         total = [trend_prior + sum(weight*count), trend_prior/before + sum(weight*own)]
      end do
   end subroutine find_trend

   !> The dispersion of a typical area is line(1) + line(2) * mean, by weighted least squares.
   pure function dispersion_line(pooled) result(line)
      real(real64), intent(in) :: pooled(5)
      real(real64) :: line(2), normal(5)

      ! Two faint observations: a dispersion of 2, and a slope of 0.02.
      normal = pooled + [0.1_real64, 0.0_real64, 100.0_real64, 0.2_real64, 2.0_real64]
      line(2) = (normal(1)*normal(5) - normal(2)*normal(4))/ &
                max(normal(1)*normal(3) - normal(2)**2, small)
      line(2) = max(line(2), 0.0_real64)
      line(1) = (normal(4) - line(2)*normal(2))/normal(1)
      if (line(1) < 1) line = [1.0_real64, max((normal(5) - normal(2))/normal(3), 0.0_real64)]
   end function dispersion_line

   !> `sums` are an area's weights, and its weighted means and dispersions.
   pure real(real64) function own_dispersion(sums, line, mean)
      real(real64), intent(in) :: sums(3), line(2), mean
      real(real64) :: usual

      usual = line(1) + line(2)*sums(2)/max(sums(1), small)
      own_dispersion = (dispersion_prior/2 + usual*sums(3))/(dispersion_prior/2 + usual**2*sums(1))
      own_dispersion = max(own_dispersion*(line(1) + line(2)*mean), 1.0_real64)
   end function own_dispersion

   !> The degrees of freedom with which an area's dispersion is known.
   pure real(real64) function freedom(sums, pooled, line)
      real(real64), intent(in) :: sums(3), pooled(5), line(2)
      real(real64) :: own, shared

      own = 2*sums(1)*(line(1) + line(2)*sums(2)/max(sums(1), small))**2
      shared = 2*(line(1)**2*pooled(1) + 2*line(1)*line(2)*pooled(2) + line(2)**2*pooled(3))
      freedom = own + 1/(1/dispersion_prior + 1/(6 + max(shared - own, 0.0_real64)))
   end function freedom

   pure subroutine learn_dispersion(count, mean, variance, dispersion, sums, pooled)
      real(real64), intent(in) :: count, mean, variance, dispersion
      real(real64), intent(inout) :: sums(3), pooled(5)
      real(real64) :: skew, square, seen, weight

      skew = (2*variance/mean - 1)**2/variance
      square = (count - mean)**2/variance
      ! An outbreak counts only as a large ordinary residual.
      if (abs(deviate(count, mean, variance)) > outlying) square = min(square, 4.0_real64)
      seen = dispersion + (square - 1)*variance/mean
      weight = (mean/variance)**2/(2 + 1.5_real64*skew)
      sums = sums + weight*[1.0_real64, mean, seen]
      pooled = pooled + weight*[1.0_real64, mean, mean**2, seen, mean*seen]
   end subroutine learn_dispersion

   !> The signed root of the negative binomial deviance.
   pure real(real64) function deviate(count, mean, variance)
      real(real64), intent(in) :: count, mean, variance
      real(real64) :: shape, half

      shape = mean**2/max(variance - mean, 1e-7_real64*mean**2)
      half = count*log(max(count, small)/mean) - (count + shape)*log((count + shape)/(mean + shape))
      deviate = sign(sqrt(2*max(half, 0.0_real64)), count - mean)
   end function deviate

   !> The negative binomial log probability, with a floor so that no outbreak decides anything.
   pure real(real64) function log_chance(count, mean, variance)
      real(real64), intent(in) :: count, mean, variance
      real(real64) :: shape

      shape = mean**2/max(variance - mean, 1e-7_real64*mean**2)
      log_chance = max(log_gamma(count + shape) - log_gamma(shape) - log_gamma(count + 1) &
                       - shape*log(1 + mean/shape) + count*log(mean/(mean + shape)), &
                       -7 - 0.75_real64*log(1 + count))
   end function log_chance

   pure subroutine update(count, mean, variance, dispersion, doubt, spread, surprise, previous, &
                          run, state, covariance, traces, effects, uncertainty)
      real(real64), intent(in) :: count, mean, variance, dispersion, doubt
      real(real64), contiguous, intent(in) :: spread(:), surprise(:), previous(:)
      real(real64), intent(inout) :: run
      real(real64), contiguous, intent(inout) :: state(:), covariance(:, :), traces(:, :)
      real(real64), contiguous, intent(inout) :: effects(:), uncertainty(:, :)
      real(real64) :: z, used, shift, gain, reach(size(effects))
      integer :: one

      z = deviate(count, mean, variance)
      used = mean + (count - mean)*(outlying/max(abs(z), outlying))**2
      ! The change in the log rate, and the share of a residual that it is.
      shift = log((dispersion/doubt + used)/(dispersion/doubt + mean))
      gain = (used + mean)/2/(dispersion/doubt + (used + mean)/2)

      reach = matmul(uncertainty, surprise)
      reach = reach/(doubt/gain + dot_product(surprise, reach))
      effects = effects + reach*(shift/gain - dot_product(effects - previous, surprise))
      state = state + spread/doubt*(shift + gain*dot_product(previous, surprise))
      do one = 1, size(effects)
         uncertainty(:, one) = uncertainty(:, one) - &
                               reach*dot_product(uncertainty(:, one), surprise)
         traces(:, one) = traces(:, one) + spread/doubt*gain*surprise(one)
      end do
      do one = 1, size(state)
         covariance(:, one) = covariance(:, one) - spread*(spread(one)*gain/doubt)
      end do

      run = fading*run + min(max(z, -outlying), outlying)
      if (abs(run) > changed .and. mean + count >= 1) then
         covariance(1, 1) = covariance(1, 1) + log((count + 1)/(mean + 1))**2
         run = 0
      end if
   end subroutine update

end module offtrend_forecast
