!> Forecast each cell from its area's past and the other areas' present, one period at a time.
!>
!> Each area has a Kalman filter on its log rate, updated as in West, Harrison and Migon (1985). A
!> forecast's variance is mean*(dispersion + mean*v), where the dispersion is 1 for Poisson counts
!> and v is the variance of the log of the mean. docs/monitors.md defines the method, and
!> src/offtrend/kernels/forecast.py does the same in NumPy.
module offtrend_forecast
   use, intrinsic :: iso_fortran_env, only: real64
   implicit none(type, external)
   private
   public :: forecast_cells

   !> Beyond this many SDs, the further out a count is, the less it moves the filter.
   real(real64), parameter :: outlying = 3
   !> A level is taken to have changed once the decaying sum of residuals passes the threshold.
   real(real64), parameter :: residual_decay = 0.9_real64, change_threshold = 16
   !> The trend's prior is worth so many cases, and that of an area's dispersion so many periods.
   real(real64), parameter :: trend_prior = 2, dispersion_prior = 10
   real(real64), parameter :: small = 1e-12_real64

contains

   !> Run every area's filter through the periods, forecasting each count before learning from it.
   !>
   !> Arrays by cell are areas by periods. A count lies from `least` to `most`, which are negative
   !> if it is missing. `learn` is 1 where the filter may learn from it. `offset` is the log of its
   !> exposure, and `exposure_variance` is the relative variance of that exposure, which is zero
   !> unless the count is still incomplete. The first state is the level.
   !>
   !> `cells` gets four layers: the forecast's mean, its variance, the degrees of freedom of that
   !> variance, and the mean without the common trend. `log_likelihood` gets each period's sum over
   !> the exact counts that are learnt from.
   pure subroutine forecast_cells(least, most, offset, learn, exposure_variance, covariates, &
                                  design, decay, steps, initial, cells, log_likelihood)
      real(real64), contiguous, intent(in), dimension(:, :) :: least, most, offset, learn
      real(real64), contiguous, intent(in), dimension(:, :) :: exposure_variance
      real(real64), contiguous, intent(in) :: covariates(:, :, :), design(:, :), decay(:, :)
      real(real64), contiguous, intent(in) :: steps(:, :), initial(:)
      real(real64), intent(out) :: cells(:, :, :), log_likelihood(:)
      real(real64), allocatable :: state(:, :), covariance(:, :, :), cross_covariance(:, :)
      real(real64), allocatable :: covariate_states(:, :, :), covariate_residual(:, :), sums(:, :)
      real(real64), allocatable, dimension(:) :: own_mean, state_variance, count, dispersion
      real(real64), allocatable, dimension(:) :: weight, residual_sum, shared_variance
      real(real64) :: effects(size(covariates, 1)), pooled(5), line(2), recent_trend, total(2)
      real(real64) :: effect_covariance(size(effects), size(effects))
      real(real64) :: previous_effects(size(effects)), memory
      integer :: n, m, area, period, one

      n = size(least, 1)
      m = size(initial)
      allocate (state(m, n), covariance(m, m, n), cross_covariance(m, n), &
                covariate_states(m, size(effects), n), covariate_residual(size(effects), n), &
                sums(3, n), own_mean(n), state_variance(n), count(n), dispersion(n), weight(n), &
                residual_sum(n), shared_variance(n), source=0.0_real64)
      effects = 0
      effect_covariance = 0
      do one = 1, size(effects)
         effect_covariance(one, one) = 1
      end do
      do one = 1, m
         covariance(one, one, :) = initial(one)
      end do
      pooled = 0
      recent_trend = 1
      do period = 1, size(least, 2)
         line = dispersion_line(pooled)
         do area = 1, n
            call predict(state(:, area), covariance(:, :, area), covariate_states(:, :, area), &
                         decay(:, period), steps(:, period))
            cross_covariance(:, area) = matmul(covariance(:, :, area), design(:, period))
            covariate_residual(:, area) = covariates(:, area, period) - &
                                          matmul(design(:, period), covariate_states(:, :, area))
            state_variance(area) = max(dot_product(design(:, period), cross_covariance(:, area)), &
                                       small)
            own_mean(area) = exp(min(max(offset(area, period) + &
                                         dot_product(effects, covariate_residual(:, area)) + &
                                         dot_product(design(:, period), state(:, area)), &
                                         -40.0_real64), 40.0_real64))
            count(area) = imputed_count(least(area, period), most(area, period), &
                                        own_mean(area)*recent_trend)
            dispersion(area) = own_dispersion(sums(:, area), line, own_mean(area)*recent_trend)
            weight(area) = merge(1, 0, count(area) >= 0)/ &
                           (dispersion(area) + &
                            (state_variance(area) + exposure_variance(area, period))* &
                            own_mean(area)*recent_trend)
         end do
         if (n > 1) call find_trend(count, own_mean, weight, recent_trend, total)

         log_likelihood(period) = 0
         previous_effects = effects
         shared_variance = 0
         do area = 1, n
            associate (mean => cells(area, period, 1), variance => cells(area, period, 2))
               mean = own_mean(area)
               if (n > 1) then
                  shared_variance(area) = 1/max(total(1) - weight(area)*count(area), trend_prior)
                  mean = mean/shared_variance(area)/ &
                         max(total(2) - weight(area)*own_mean(area), small)
               end if
               mean = max(mean, small)
               shared_variance(area) = shared_variance(area) + &
                                       dot_product(covariate_residual(:, area), &
                                       matmul(effect_covariance, covariate_residual(:, area)))
               dispersion(area) = own_dispersion(sums(:, area), line, mean)
               variance = mean*(dispersion(area) + &
                                mean*(state_variance(area) + shared_variance(area) + &
                                      exposure_variance(area, period)))
               ! Degrees of freedom rise, as only the dispersion's part of the variance is unknown.
               cells(area, period, 3) = freedom(sums(:, area), pooled, line)* &
                                        min(variance/(mean*dispersion(area)), 3.0_real64)**2
            end associate
         end do
         cells(:, period, 4) = own_mean

         ! Early residuals are of poor forecasts, so the recent part of any history counts most.
         memory = period/(period + 1.0_real64)
         pooled = memory*pooled
         do area = 1, n
            sums(:, area) = memory*sums(:, area)
            if (count(area) < 0 .or. learn(area, period) <= 0) cycle
            associate (mean => cells(area, period, 1), variance => cells(area, period, 2))
               if (least(area, period) >= most(area, period)) then
                  log_likelihood(period) = log_likelihood(period) + &
                                           log_probability(count(area), mean, variance)
                  call learn_dispersion(count(area), mean, variance, dispersion(area), &
                                        sums(:, area), pooled)
               end if
               call update(count(area), mean, variance, &
                           dispersion(area) + exposure_variance(area, period)*mean, &
                           state_variance(area), cross_covariance(:, area), &
                           covariate_residual(:, area), previous_effects, residual_sum(area), &
                           state(:, area), covariance(:, :, area), covariate_states(:, :, area), &
                           effects, effect_covariance)
            end associate
         end do
         if (n > 1) recent_trend = (recent_trend + total(1)/total(2))/2
      end do
   end subroutine forecast_cells

   !> Move one area's state and its covariance on by one period: the Kalman prediction step.
   !>
   !> `covariate_states` are the states that filtering each covariate in place of the counts would
   !> give. With them, the areas can share the covariates' effects and keep separate filters.
   pure subroutine predict(state, covariance, covariate_states, decay, steps)
      real(real64), contiguous, intent(inout) :: state(:), covariance(:, :), covariate_states(:, :)
      real(real64), contiguous, intent(in) :: decay(:), steps(:)
      integer :: one

      state = decay*state
      do one = 1, size(state)
         covariance(:, one) = decay(one)*decay*covariance(:, one)
         covariance(one, one) = covariance(one, one) + steps(one)
         covariate_states(one, :) = decay(one)*covariate_states(one, :)
      end do
   end subroutine predict

   !> Return the mean of a Poisson count, given that it lies from `least` to `most`.
   !>
   !> An exact count is returned as it is, and a range wider than 50 is taken at its middle.
   pure real(real64) function imputed_count(least, most, mean)
      real(real64), intent(in) :: least, most, mean
      real(real64) :: log_mass(0:50)
      integer :: step, width

      imputed_count = (least + most)/2
      if (.not. (most > least .and. most - least <= 50)) return
      width = min(max(int(most - least), 0), 50)
      log_mass(0) = 0
      do step = 1, width
         log_mass(step) = log_mass(step - 1) + log(mean/(least + step))
      end do
      log_mass(:width) = exp(log_mass(:width) - maxval(log_mass(:width)))
      imputed_count = least + sum([(step*log_mass(step), step=0, width)])/sum(log_mass(:width))
   end function imputed_count

   !> Estimate the period's common trend, a robust ratio of the counts to the areas' own means.
   !>
   !> The trend is `total(1)/total(2)`, and its prior is centred on `recent_trend`. On entry
   !> `weight` is each area's precision per case. On exit it has been multiplied by Huber's weight.
   pure subroutine find_trend(count, own_mean, weight, recent_trend, total)
      real(real64), intent(in) :: count(:), own_mean(:), recent_trend
      real(real64), intent(inout) :: weight(:)
      real(real64), intent(out) :: total(2)
      real(real64), allocatable :: precision(:), mean(:)
      integer :: pass

      allocate (precision, mean, source=weight)
      do pass = 0, 8
         if (pass > 0) then
            mean = own_mean*total(1)/total(2)
            weight = precision*min(1.0_real64, (2*sqrt(mean/max(precision, small)) + 1.5_real64)/ &
                               max(abs(count - mean), small))
         end if
         total = [trend_prior + sum(weight*count), trend_prior/recent_trend + sum(weight*own_mean)]
      end do
   end subroutine find_trend

   !> Return the intercept and slope of the line that gives a typical dispersion from a mean.
   !>
   !> It is fitted by weighted least squares. `pooled` holds all the areas' weighted sums of 1,
   !> mean, mean**2, dispersion and mean*dispersion. The intercept is at least 1, and the slope at
   !> least 0.
   pure function dispersion_line(pooled) result(line)
      real(real64), intent(in) :: pooled(5)
      real(real64) :: line(2), normal(5)

      ! A weak prior adds two pseudo-observations: a dispersion of 2, and a slope of 0.02.
      normal = pooled + [0.1_real64, 0.0_real64, 100.0_real64, 0.2_real64, 2.0_real64]
      line(2) = (normal(1)*normal(5) - normal(2)*normal(4))/ &
                max(normal(1)*normal(3) - normal(2)**2, small)
      line(2) = max(line(2), 0.0_real64)
      line(1) = (normal(4) - line(2)*normal(2))/normal(1)
      if (line(1) < 1) line = [1.0_real64, max((normal(5) - normal(2))/normal(3), 0.0_real64)]
   end function dispersion_line

   !> Return an area's dispersion at this mean: the shared `line` times a factor for the area.
   !>
   !> The factor is shrunk towards 1, and the result is at least 1. `sums` holds the area's weighted
   !> sums of 1, mean and dispersion.
   pure real(real64) function own_dispersion(sums, line, mean)
      real(real64), intent(in) :: sums(3), line(2), mean
      real(real64) :: usual

      usual = line(1) + line(2)*sums(2)/max(sums(1), small)
      own_dispersion = (dispersion_prior/2 + usual*sums(3))/(dispersion_prior/2 + usual**2*sums(1))
      own_dispersion = max(own_dispersion*(line(1) + line(2)*mean), 1.0_real64)
   end function own_dispersion

   !> Return the degrees of freedom with which an area's dispersion is known.
   pure real(real64) function freedom(sums, pooled, line)
      real(real64), intent(in) :: sums(3), pooled(5), line(2)
      real(real64) :: alone, shared

      alone = 2*sums(1)*(line(1) + line(2)*sums(2)/max(sums(1), small))**2
      shared = 2*(line(1)**2*pooled(1) + 2*line(1)*line(2)*pooled(2) + line(2)**2*pooled(3))
      freedom = alone + 1/(1/dispersion_prior + 1/(6 + max(shared - alone, 0.0_real64)))
   end function freedom

   !> Add one count's estimate of the dispersion to its area's `sums` and to the `pooled` sums.
   pure subroutine learn_dispersion(count, mean, variance, dispersion, sums, pooled)
      real(real64), intent(in) :: count, mean, variance, dispersion
      real(real64), intent(inout) :: sums(3), pooled(5)
      real(real64) :: squared_skewness, square, cell_dispersion, weight

      squared_skewness = (2*variance/mean - 1)**2/variance
      square = (count - mean)**2/variance
      ! An outbreak counts only as a large ordinary residual.
      if (abs(deviance_residual(count, mean, variance)) > outlying) square = min(square, 4.0_real64)
      cell_dispersion = dispersion + (square - 1)*variance/mean
      weight = (mean/variance)**2/(2 + 1.5_real64*squared_skewness)
      sums = sums + weight*[1.0_real64, mean, cell_dispersion]
      pooled = pooled + weight*[1.0_real64, mean, mean**2, cell_dispersion, mean*cell_dispersion]
   end subroutine learn_dispersion

   !> Return a count's deviance residual: the signed root of its negative binomial deviance.
   pure real(real64) function deviance_residual(count, mean, variance)
      real(real64), intent(in) :: count, mean, variance
      real(real64) :: shape, half_deviance

      shape = mean**2/max(variance - mean, 1e-7_real64*mean**2)
      half_deviance = count*log(max(count, small)/mean) - &
                      (count + shape)*log((count + shape)/(mean + shape))
      deviance_residual = sign(sqrt(2*max(half_deviance, 0.0_real64)), count - mean)
   end function deviance_residual

   !> Return a count's negative binomial log probability, raised to a floor.
   !>
   !> The floor keeps one outbreak from deciding which size of drift has forecast best.
   pure real(real64) function log_probability(count, mean, variance)
      real(real64), intent(in) :: count, mean, variance
      real(real64) :: shape

      shape = mean**2/max(variance - mean, 1e-7_real64*mean**2)
      log_probability = max(log_gamma(count + shape) - log_gamma(shape) - log_gamma(count + 1) &
                       - shape*log(1 + mean/shape) + count*log(mean/(mean + shape)), &
                       -7 - 0.75_real64*log(1 + count))
   end function log_probability

   !> Update one area's state, and the covariates' shared effects, with one count.
   !>
   !> This is the Kalman update step, with an outlying count drawn towards its forecast.
   !> `state_variance` is the variance of the area's log rate, and `cross_covariance` is the
   !> covariance of each state with that rate. If residuals have long been of one sign, the level's
   !> variance is raised, so that the filter moves quickly to the new level.
   pure subroutine update(count, mean, variance, dispersion, state_variance, cross_covariance, &
                          covariate_residual, previous_effects, residual_sum, state, covariance, &
                          covariate_states, effects, effect_covariance)
      real(real64), intent(in) :: count, mean, variance, dispersion, state_variance
      real(real64), contiguous, intent(in) :: cross_covariance(:), covariate_residual(:)
      real(real64), contiguous, intent(in) :: previous_effects(:)
      real(real64), intent(inout) :: residual_sum
      real(real64), contiguous, intent(inout) :: state(:), covariance(:, :), covariate_states(:, :)
      real(real64), contiguous, intent(inout) :: effects(:), effect_covariance(:, :)
      real(real64) :: z, robust_count, shift, gain, effect_gain(size(effects))
      integer :: one

      z = deviance_residual(count, mean, variance)
      robust_count = mean + (count - mean)*(outlying/max(abs(z), outlying))**2
      ! `shift` is the change in the log rate, and `gain` is the Kalman gain.
      shift = log((dispersion/state_variance + robust_count)/(dispersion/state_variance + mean))
      gain = (robust_count + mean)/2/(dispersion/state_variance + (robust_count + mean)/2)

      effect_gain = matmul(effect_covariance, covariate_residual)
      effect_gain = effect_gain/(state_variance/gain + dot_product(covariate_residual, effect_gain))
      effects = effects + effect_gain* &
                (shift/gain - dot_product(effects - previous_effects, covariate_residual))
      state = state + cross_covariance/state_variance* &
              (shift + gain*dot_product(previous_effects, covariate_residual))
      do one = 1, size(effects)
         effect_covariance(:, one) = effect_covariance(:, one) - effect_gain* &
                                     dot_product(effect_covariance(:, one), covariate_residual)
         covariate_states(:, one) = covariate_states(:, one) + &
                                    cross_covariance/state_variance*gain*covariate_residual(one)
      end do
      do one = 1, size(state)
         covariance(:, one) = covariance(:, one) - &
                              cross_covariance*(cross_covariance(one)*gain/state_variance)
      end do

      residual_sum = residual_decay*residual_sum + min(max(z, -outlying), outlying)
      if (abs(residual_sum) > change_threshold .and. mean + count >= 1) then
         covariance(1, 1) = covariance(1, 1) + log((count + 1)/(mean + 1))**2
         residual_sum = 0
      end if
   end subroutine update

end module offtrend_forecast
