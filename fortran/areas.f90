!> Compute one area's posterior for its episodes and background, averaged over its volatility.
module offtrend_areas
   use, intrinsic :: iso_fortran_env, only: real64
   use offtrend_episodes, only: prior_type, sum_over_episodes
   use offtrend_kalman, only: run_filter
   use offtrend_regression, only: add_term, regression_type, shapes_type, start_regression, &
                                  variance_scores
   implicit none(type, external)
   private
   public :: weigh_area

contains

   !> Compute one area's marginal likelihood at each volatility, and its posterior over them all.
   !>
   !> Each `volatility` multiplies the noise's variance, and goes with a variance of the `drift`.
   !> `log_weight` comes in as each one's log prior, and leaves with the log marginal likelihood
   !> added. `scores` are the derivatives of that in the logs of the two variances, and in the
   !> correlation.
   !>
   !> The other results are averaged over the volatilities. `series` has the fitted departure, the
   !> drift, the derivative in each cell's noise variance, and the standardised residual. `moments`
   !> has the means and mean squares of the basis' coefficients. `chance` has the episodes'
   !> probabilities, and `touched` marks the shapes that have any. `chance` and the scratch array
   !> `work` must come in as zeros.
   pure subroutine weigh_area(response, precision, noise, drift, correlation, basis, &
                              basis_variance, volatility, shapes, prior, most_episodes, fit, &
                              log_weight, scores, series, moments, work, chance, touched)
      real(real64), contiguous, intent(in) :: response(:), precision(:), noise(:), basis(:, :)
      real(real64), intent(in) :: drift(:), correlation, basis_variance(:), volatility(:)
      type(shapes_type), intent(in) :: shapes
      type(prior_type), intent(in) :: prior
      integer, intent(in) :: most_episodes
      type(regression_type), intent(inout) :: fit
      real(real64), intent(inout) :: log_weight(:)
      real(real64), intent(out) :: scores(:, :), series(:, :), moments(:, :)
      real(real64), contiguous, intent(inout) :: work(:, :), chance(:, :)
      logical, intent(out) :: touched(:)
      real(real64), dimension(size(response)) :: inflation, diagonal, departure
      real(real64), dimension(size(response)) :: smoothed_drift, noise_score
      real(real64) :: log_evidence, reference, weight, total, rescale
      logical :: fresh(size(touched))
      integer :: point, term, shape, n_basis

      n_basis = size(basis, 2)
      series = 0
      moments = 0
      touched = .false.
      total = 0
      reference = 0
      do point = 1, size(volatility)
         inflation = 1 + volatility(point)*noise*precision
         call run_filter(precision/inflation, drift(point), correlation, fit%filter)
         call start_regression(fit, shapes, response, n_basis + most_episodes)
         do term = 1, n_basis
            call add_term(fit, shapes, basis(:, term), 1/basis_variance(term))
         end do
         fresh = .false.
         call sum_over_episodes(fit, shapes, prior, log_evidence, work, fresh)
         log_weight(point) = log_weight(point) + log_evidence - sum(log(inflation))/2

         ! The running sums are relative to a reference, which moves only to prevent overflow.
         if (point == 1) reference = log_weight(1)
         if (log_weight(point) > reference + 200) then
            rescale = exp(reference - log_weight(point))
            reference = log_weight(point)
            total = total*rescale
            series = series*rescale
            moments = moments*rescale
            chance = chance*rescale
         end if
         weight = exp(log_weight(point) - reference)
         total = total + weight

         call variance_scores(fit, diagonal, scores(2:, point))
         smoothed_drift = drift(point)*correlated(fit%weighted_residual, correlation)
         departure = response - smoothed_drift - matmul(basis, fit%coefficients(:n_basis))
         where (precision > 0)
            series(:, 1) = series(:, 1) + &
                           weight*(departure - fit%weighted_residual*inflation/precision)
         end where
         series(:, 2) = series(:, 2) + weight*smoothed_drift
         noise_score = volatility(point)*(fit%weighted_residual**2 - diagonal)/2
         series(:, 3) = series(:, 3) + weight*noise_score
         scores(1, point) = dot_product(noise_score, noise)
         series(:, 4) = series(:, 4) + &
                        weight*fit%weighted_residual/sqrt(max(diagonal, 1e-9_real64))
         do term = 1, n_basis
            associate (mean => fit%coefficients(term))
               moments(term, :) = moments(term, :) + &
                                  weight*[mean, mean**2 + fit%covariance(term, term)]
            end associate
         end do
         do shape = 1, size(fresh)
            if (.not. fresh(shape)) cycle
            chance(:, shape) = chance(:, shape) + weight*work(:, shape)
            work(:, shape) = 0
            touched(shape) = .true.
         end do
      end do
      series = series/total
      moments = moments/total
      do shape = 1, size(touched)
         if (touched(shape)) chance(:, shape) = chance(:, shape)/total
      end do
   end subroutine weigh_area

   !> Return the product of an AR(1) correlation matrix and a vector, in linear time.
   pure function correlated(values, correlation) result(smooth)
      real(real64), intent(in) :: values(:), correlation
      real(real64) :: smooth(size(values)), carried
      integer :: period

      carried = 0
      do period = 1, size(values)
         carried = correlation*carried + values(period)
         smooth(period) = carried
      end do
      carried = 0
      do period = size(values), 1, -1
         smooth(period) = smooth(period) + carried
         carried = correlation*(carried + values(period))
      end do
   end function correlated

end module offtrend_areas
